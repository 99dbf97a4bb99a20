"""The instrument: its parts, and what buttons and clients can ask of it."""

import gc

import machine

from . import VERSION, clock, wire
from .battery import Battery
from .bus import Bus
from .console import Console
from .flow import Flow
from .gas import Gas
from .live import Live
from .logbook import Logbook
from .ondemand import forget
from .radio import Radio
from .sensor import Sensor
from .session import Session
from .state import State
from .stream import Stream

TESTING = b"test"  # in RTC memory, which outlives a reset but not a power cut


class Mask:
    """startup/assembly.py fills in the parts."""

    id: str
    boot: int  # random, so that a client can tell a restart
    demo: bool
    settings: dict
    period_ms: int  # of FastPacket
    state: State
    bus: Bus
    sensors: list[Sensor]  # the SDP810, the SCD30, the SEN0322, then any optional ones
    flow: Flow
    gas: Gas
    live: Live
    logbook: Logbook
    stream: Stream
    radio: Radio
    console: Console
    battery: Battery
    fan: machine.Pin | None = None
    fan_owner: Session | None = None
    alerts: list[tuple[str, str]]  # titles and texts that wait for the screen
    asking: Session | None = None  # who waits for the wearer's button
    token = 0  # of the client that started the test
    starting = False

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

    def change(self, patch: object) -> None:
        """Store settings. Raises ValueError or OSError with nothing changed."""
        gc.collect()
        from . import settings

        forget("settings")
        changed = settings.patched(self.settings, patch)
        settings.save(changed, bool(self.state.flags & wire.SETTINGS_DAMAGED))
        self.settings.update(changed)
        self.state.flag(wire.SETTINGS_DAMAGED, False)

    async def start_test(self, token: int = 0) -> None:
        if self.logbook.number or self.starting:
            return
        if self.gas.paused:  # any client may ask for spirometry, but the wearer comes first
            from .modes.spirometry import switch

            switch(self, None)
        from .modes.storage import open_log

        forget("modes.storage")
        self.starting = True
        try:
            await open_log(self)
        finally:
            self.starting = False
        if self.logbook.number:
            self.token = token
            machine.RTC().memory(TESTING)

    def stop_test(self) -> None:
        self.logbook.close()
        machine.RTC().memory(b"")

    def restart(self) -> None:
        self.stop_test()
        machine.reset()
