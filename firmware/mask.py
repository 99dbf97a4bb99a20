"""The instrument: its parts, and what buttons and clients can ask of it."""

import json
import random
import time

import machine
from bluetooth import BLE

from . import VERSION, board, clock, framing, settings, wire
from .averager import Averager
from .battery import Battery
from .bus import Bus
from .console import Console
from .drivers.scd30 import SCD30
from .drivers.sdp810 import SDP810
from .drivers.sen0322 import SEN0322
from .faults import SensorError
from .flow import Flow
from .gas import Gas
from .live import Live
from .logbook import Logbook
from .radio import Radio
from .sensor import Sensor
from .session import Session
from .state import State
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TESTING = b"test"  # in RTC memory, which outlives a reset but not a power cut


class Mask:
    def __init__(self, ble: BLE, demo: bool) -> None:
        self.settings, self.settings_problem = settings.load()
        self.id = machine.unique_id()[-3:].hex().upper()
        self.boot = random.getrandbits(28)
        self.demo = demo
        self.state = State()
        self.state.flag(wire.DEMO, demo)
        self.state.flag(wire.SETTINGS_DAMAGED, self.settings_problem)
        self.battery = Battery(board.supply_sense())
        self.console = Console()
        self.radio = Radio(ble, self.id, self._profile())
        self.live = Live(self.state, self.settings)
        self._connect_sensors()
        self.logbook = Logbook(self.state, self.flow)
        self.stream = Stream(self.radio, self.console, self.logbook, self.live)
        self.flow.averager.emit = self.stream.fast
        fan = self.settings["fan_pin"]
        self.fan = None if fan is None else machine.Pin(fan, machine.Pin.OUT, value=0)
        self.alerts: list[tuple[str, str]] = []  # titles and texts that wait for the screen
        self.asking: Session | None = None  # who waits for the wearer's button
        self.token = 0  # of the client that started the test
        self._starting = False

    def _profile(self) -> tuple | None:
        if not self.settings["goldencheetah"]:
            return None
        from .modes.goldencheetah import SERVICE

        return SERVICE

    def _connect_sensors(self) -> None:
        self.bus = bus = Bus(self.settings["sda"], self.settings["scl"])
        if self.demo:
            from .modes.demo import drivers

            chips: Any = drivers(self.settings)
        else:
            chips = SDP810(bus), SCD30(bus), SEN0322(bus)
        names = ("SDP810", "SCD30", "SEN0322")
        self.sensors = [Sensor(name, chip, bus) for name, chip in zip(names, chips)]
        self.period_ms = 1000 // self.settings["fast_hz"]  # a change waits for a restart
        epoch = time.ticks_ms()
        self.flow = Flow(self.sensors[0], Averager(epoch, self.period_ms))
        self.flow.averager.one_way = self.settings["cd_reverse"] is None
        self.gas = Gas(bus, self.flow, self.state.readings, self.settings, epoch)

    def info(self) -> dict:
        """What a client saves as meta.json, and what heads each stored test."""
        chosen = self.settings
        return {
            "format": 1,
            "firmware": VERSION,
            "mask_id": self.id,
            "boot": self.boot,
            "timestamp_ms": clock.now(),
            "test": self.logbook.number,
            "demo": self.demo,
            "sensors": {s.name.lower(): s.driver.identity or None for s in self.sensors},
            "tube": {key: chosen[key] for key in ("inlet_mm", "throat_mm", "cd", "cd_reverse")},
            "calibration": {
                "reynolds": chosen["flow_reynolds"],
                "cd": chosen["flow_cd"],
                "o2_offset_pct": chosen["o2_offset_pct"],
                "co2_gain": chosen["co2_gain"],
            },
            "o2_gain": self.live.air.o2_gain(),
            "pressure_hpa": chosen["pressure_hpa"],
            "mass_kg": chosen["mass_kg"],
            "fast_hz": 1000 // self.period_ms,
            "filtering": {"pressure": "volume_mean", "o2_polls": 1},
        }

    def alert(self, title: str, text: str) -> None:
        """Queue a message for the screen, unless one with this title is already waiting."""
        if all(waiting[0] != title for waiting in self.alerts):
            self.alerts.append((title, text))

    def change(self, patch: Any) -> None:
        """Store settings. Raises ValueError or OSError with nothing changed."""
        changed = settings.patched(self.settings, patch)
        settings.save(changed)
        self.settings.update(changed)
        self.state.flag(wire.SETTINGS_DAMAGED, False)

    async def start_test(self, token: int = 0) -> None:
        if self.logbook.number or self._starting or self.gas.paused:
            return
        self._starting = True
        try:
            await self.flow.inhale(1000)
            number = await self.logbook.tidy()
            self.live.restart()
            meta = json.dumps(dict(self.info(), test=number, log=framing.LOG_FORMAT)).encode()
            await self.flow.inhale(1000)
            if number:
                self.logbook.open(number, meta)
        finally:
            self._starting = False
        if self.logbook.number:
            self.token = token
            machine.RTC().memory(_TESTING)
        else:
            self.alert("Storage full", "This test is not being stored. Run vo2mask sync.")

    def stop_test(self) -> None:
        self.logbook.close()
        machine.RTC().memory(b"")

    def was_testing(self) -> bool:
        """Whether a reset that nobody asked for cut a test short."""
        return machine.RTC().memory() == _TESTING

    def restart(self) -> None:
        self.stop_test()
        machine.reset()

    def stop_sensors(self) -> None:
        for sensor in self.sensors[:2]:  # the others idle by themselves
            try:
                sensor.driver.stop()
            except SensorError:
                pass
