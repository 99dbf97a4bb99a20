"""Keeps one sensor alive: counts its failures, restarts it with back-off, names its fault."""

import asyncio

from micropython import const

from ..common import state
from ..drivers import faults
from ..drivers.bus import Bus
from ..drivers.faults import SensorError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TOLERATED = const(2)  # failures in a row that cost only their own readings
_FIRST_RETRY_MS = const(125)
_LAST_RETRY_MS = const(1000)
_PRINTED_MASKS_SDA = const(21)


class Sensor:
    """`driver` has an `identity`, an async `start` and a `read`, which raise SensorError."""

    def __init__(self, name: str, driver: Any, bus: Bus) -> None:
        self.name = name
        self.driver = driver
        self._bus = bus
        self.running = False
        self.fault: str | None = faults.STARTING
        self.errors = 0
        self._in_a_row = 0
        self._retry_ms = 0

    async def revive(self) -> None:
        """Return once the driver has started."""
        while not self.running:
            await asyncio.sleep_ms(self._retry_ms)
            self._retry_ms = min(_LAST_RETRY_MS, max(_FIRST_RETRY_MS, 2 * self._retry_ms))
            try:
                await self.driver.start()
                self.running = True
            except SensorError as error:
                self.failed(error)

    def succeeded(self) -> None:
        self.fault = None
        self._in_a_row = self._retry_ms = 0

    def failed(self, error: SensorError) -> None:
        self.errors += 1
        self._in_a_row += 1
        self._bus.inspect()
        kind = error.args[0]
        # A chip that stopped answering may have lost power, and its set-up with it.
        if self._in_a_row > _TOLERATED or kind in (faults.ABSENT, faults.SILENT):
            self.running = False
        if self._in_a_row > _TOLERATED or kind == faults.SILENT:
            stuck = self._bus.fault in (faults.SDA_LOW, faults.SCL_LOW)
            self.fault = self._bus.fault if stuck else kind


class Sensors:
    """The mask's sensors by their job. `slow` holds all but pressure, by their first reading."""

    def __init__(self, pressure: Sensor, slow: dict[int, Sensor]) -> None:
        self.pressure = pressure
        self.co2 = slow.get(state.CO2)  # not every mask has one
        self.o2 = slow[state.O2]
        self.slow = slow
        order = state.CO2, state.O2, state.HPA, state.WIDE_CO2
        self.all = [pressure] + [slow[first] for first in order if first in slow]

    def contradict(self, settings: dict) -> bool:
        """Whether the pressure sensor belongs to another model than the settings describe.

        One SDP8xx may stand in for another, except on the pins that the other models use.
        """
        found, told = self.pressure.driver.part.name, settings["pressure_sensor"]
        both_sdp = found.startswith("sdp") and told.startswith("sdp")
        return found != told and (not both_sdp or settings["sda"] == _PRINTED_MASKS_SDA)

    def doubt_tube(self, settings: dict) -> None:
        """Another model has another tube, so give no litres unless a syringe has measured it."""
        if self.contradict(settings) and not settings["flow_cd"]:
            settings["tube_known"] = False
