"""Polls the slow sensors, each in its own task, so that a reading is fresh for each SlowPacket."""

import asyncio
import time
from math import isnan

from micropython import const

from ..common import clock, state
from ..common.wire import NAN, SLOW_PERIOD_MS
from ..drivers.faults import SensorError
from .flow import Flow
from .sensor import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_POWER_UP_MS = const(2000)  # the SCD30 and the SEN0322 both need this long
_WEATHER_MS = const(10_000)  # air pressure changes slowly, and its sums allocate much
# By first reading: how many it gives, and how long before the SlowPacket it is polled.
_PLAN = {state.O2: (1, 160), state.CO2: (3, 1500), state.HPA: (1, 500), state.WIDE_CO2: (1, 340)}


class Gas:
    def __init__(self, flow: Flow, readings: array, settings: dict, epoch: clock.Ticks) -> None:
        self._flow = flow
        self._readings = readings
        self._settings = settings
        self.beat = epoch  # of the last SlowPacket
        self.paused = False

    async def poll(self, sensor: Sensor, first: int) -> None:
        count, lead_ms = _PLAN[first]
        unknown = (NAN,) * count
        await asyncio.sleep_ms(_POWER_UP_MS)
        while True:
            if not (sensor.running or self.paused):
                await sensor.revive()
            if first == state.WIDE_CO2:
                sensor.driver.ambient = self._ambient()
            try:
                values = unknown if self.paused else await sensor.driver.read()
            except SensorError as error:
                sensor.failed(error)
                values = unknown
            if values:  # or else the last reading is still the newest
                for at in range(count):
                    self._readings[first + at] = values[at]
                if values is not unknown:
                    sensor.succeeded()
            if self.paused or not isnan(self._readings[first]):
                if first == state.HPA and not self.paused:
                    await asyncio.sleep_ms(_WEATHER_MS - SLOW_PERIOD_MS)
                await clock.next_beat(time.ticks_add(self.beat, -lead_ms), SLOW_PERIOD_MS)
                if first == state.CO2:
                    await self._flow.inhale(1000)
            elif sensor.running:
                await asyncio.sleep_ms(400)

    def _ambient(self) -> tuple[float, float, float]:
        readings = self._readings
        hpa = readings[state.HPA]
        hpa = hpa if hpa > 0 else self._settings["pressure_hpa"] or NAN
        return readings[state.HUMIDITY], readings[state.CELSIUS], hpa
