"""A well-mixed room with an occupant and a fan, around a mask that lies on the table."""

import bisect
import math
from collections.abc import Callable

from vo2mask.emulator.scene import Ambient, Gas, Scene

_STEP_S = 0.5


class OccupiedRoom(Scene):
    """The ambient CO2 is the outdoor air's. Set `fan` to whatever says that the fan runs."""

    def __init__(
        self,
        volume_m3: float,
        vco2_ml_min: float,
        closed_per_h: float,
        aired_per_h: float = 60.0,
        start_ppm: float | None = None,
        ambient: Ambient | None = None,
    ) -> None:
        super().__init__(ambient)
        self.fan: Callable[[], bool] = lambda: False
        self._rates_per_s = closed_per_h / 3600, aired_per_h / 3600
        dry_ml = 1e6 * volume_m3 * self.ambient.dry_litres(self.room)
        self._gain_per_s = vco2_ml_min / 60 / dry_ml
        self._times = [0.0]
        self._co2 = [start_ppm * 1e-6 if start_ppm else self.room.co2]

    def gas(self, t: float) -> Gas:
        while self._times[-1] + _STEP_S <= t:
            left = math.exp(-self._rates_per_s[self.fan()] * _STEP_S)
            excess = (
                self._co2[-1] - self.room.co2
            ) * left + self._gain_per_s * _STEP_S * left**0.5
            self._times.append(self._times[-1] + _STEP_S)
            self._co2.append(self.room.co2 + excess)
        co2 = self._co2[max(0, bisect.bisect_right(self._times, t) - 1)]
        return self.room._replace(o2=self.room.o2 + self.room.co2 - co2, co2=co2)
