"""Tells the user, reading by reading, when to air the room and when to close it."""

import statistics
from collections import deque
from collections.abc import Callable

from vo2mask.analysis import options
from vo2mask.errors import InputError
from vo2mask.room import advice

_READINGS = 7  # their median decides, so that noise or one breath cannot
_LEAST_SPAN_PPM = 100
_SHORTEST_RISE_S = 180.0  # in a tiny room, the sensor could not follow a quicker one
_REMIND_S = 300.0
_STUCK_S = 1800.0


class Cycler:
    def __init__(
        self, close_ppm: float, open_ppm: float, cycles: int, say: Callable[[str], None]
    ) -> None:
        options.check(close_ppm=close_ppm, open_ppm=open_ppm)
        if open_ppm < close_ppm + _LEAST_SPAN_PPM:
            raise InputError(f"--open-ppm must be at least {_LEAST_SPAN_PPM} above --close-ppm.")
        self._close_ppm, self._open_ppm, self._cycles, self._say = close_ppm, open_ppm, cycles, say
        self._recent: deque[float] = deque(maxlen=_READINGS)
        self._changed_s = self._told_s = self._nudged_s = 0.0
        self._warned = 0
        self.airing: bool | None = None  # None until there are enough readings
        self.rises = 0

    @property
    def done(self) -> bool:
        return self.rises >= self._cycles

    def take(self, now_s: float, reading_ppm: float) -> None:
        self._recent.append(reading_ppm)
        if len(self._recent) < _READINGS or self.done:
            return
        ppm = statistics.median(self._recent)
        if self.airing is not False and ppm <= self._close_ppm:
            self._turn(now_s, False)
            self._say(
                f"{ppm:.0f} ppm. Close up now, and stay in the room: cycle {self.rises + 1} of "
                f"{self._cycles} runs to {self._open_ppm:.0f} ppm, and for three minutes or more."
            )
        elif self.airing is None or (not self.airing and self._has_risen(now_s, ppm)):
            self.rises += self.airing is False
            self._turn(now_s, True)
            until = ": that was the last cycle" if self.done else f", to {self._close_ppm:.0f} ppm"
            self._say(f"{ppm:.0f} ppm. Ventilate now{until}.")
        self._watch(now_s, ppm)

    def _has_risen(self, now_s: float, ppm: float) -> bool:
        long_enough = now_s - self._changed_s >= _SHORTEST_RISE_S
        return ppm >= self._open_ppm and (long_enough or bool(advice.unhealthy(ppm)))

    def _turn(self, now_s: float, airing: bool) -> None:
        self.airing, self._changed_s, self._told_s = airing, now_s, now_s

    def _watch(self, now_s: float, ppm: float) -> None:
        level, remedy = advice.unhealthy(ppm) or (0, "")
        if level > self._warned or now_s - self._told_s >= _REMIND_S:
            self._told_s, self._warned = now_s, level
            self._say(
                f"WARNING: CO2 is at {ppm:.0f} ppm. {remedy}" if level else f"  {ppm:.0f} ppm"
            )
        if now_s - max(self._changed_s, self._nudged_s) >= _STUCK_S:
            self._nudged_s = now_s
            self._say(
                "CO2 is slow to fall. Open more, or stop with Ctrl-C and raise --close-ppm."
                if self.airing
                else "CO2 is slow to rise. Ctrl-C ends the run and analyses what there is."
            )
