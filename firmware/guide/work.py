"""What the result will say of the work, gathered a second at a time."""

from micropython import const

from ..common.wire import NAN

# Trouble counts for less as it ages, since only the last minutes make the result.
_TROUBLE_MEMORY_S = const(120)
_MOST_TROUBLE_S = const(6)
_LOAD_MEMORY_S = const(30)
_MOST_UNMEASURED_S = const(15)


class Work:
    def __init__(self) -> None:
        self.seconds = self.planned = 0
        self.load = NAN  # as measured, and smoothed
        self.peak_load = self.peak_heart = self._trouble_s = 0.0
        self._unmeasured_s = _MOST_UNMEASURED_S

    def follow(self, load: float) -> None:
        """From the warm-up on. `load` is the measured one, or NaN."""
        if load >= 0:
            self.load = self.load + (load - self.load) / 8 if self.load >= 0 else load
            self._unmeasured_s = max(0, self._unmeasured_s - 1)
        else:
            self.load = NAN
            self._unmeasured_s = min(_LOAD_MEMORY_S, self._unmeasured_s + 1)

    def add(self, planned: int, heart: float, troubled: bool) -> None:
        self.seconds += 1
        self.planned = planned
        if heart > self.peak_heart:
            self.peak_heart = heart
        if self.load > self.peak_load:
            self.peak_load = self.load
        self._trouble_s += troubled - self._trouble_s / _TROUBLE_MEMORY_S

    def measured(self) -> bool:
        """Whether the load was still arriving at the end. If not, its peak may be missing."""
        return self.peak_load > 0 and self._unmeasured_s < _MOST_UNMEASURED_S

    def troubled(self) -> bool:
        return self._trouble_s >= _MOST_TROUBLE_S
