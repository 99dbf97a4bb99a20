"""What is shown while recording: live values, and a guided test's step."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from vo2mask.cli import _steps
from vo2mask.link.client import Say
from vo2mask.link.guided import ON_A_BIKE, Progress
from vo2mask.link.packets import LIVE_FLAGS, Sample
from vo2mask.protocol import wire

_WARNINGS = {
    wire.DEMO: "DEMO, not measured",
    wire.SENSOR_FAULT: "a sensor has failed",
    wire.FLOW_LIMIT: "flow at the sensor's limit",
    wire.CO2_CLIPPED: "CO2 clipped",
    wire.O2_SETTLING: "O2 cell settling",
    wire.O2_WORN: "O2 cell worn out",
    wire.STALE_AIR: "stale air at start",
    wire.NO_BASELINE: "no room-air baseline",
    wire.BATTERY_LOW: "battery low",
    wire.DISK_LOW: "storage low",
    wire.DISK_FULL: "storage full",
    wire.SETTINGS_DAMAGED: "settings damaged",
    wire.CRASHED: "firmware crashed",
}
# Label, channel, place in the packet, decimals, unit
_VO2 = ("VO2", wire.LIVE, 0, 0, "mL/min")
_PLAIN = (
    ("dP", wire.FAST, 0, 2, "Pa"),
    ("O2", wire.SLOW, 0, 2, "%"),
    ("CO2", wire.SLOW, 1, 0, "ppm"),
    ("VE", wire.LIVE, 2, 1, "L/min"),
    _VO2,
)
_HEART = ("HR", wire.EXTRA, 2, 0, "bpm")
_POWER = ("Power", wire.EXTRA, 3, 0, "W")
_SPEED = ("Speed", wire.EXTRA, 4, 1, "km/h")
_GUIDE_SILENT_MS = 10_000


class Readout:
    def __init__(self, say: Say, info: Callable[[], Mapping[str, Any]]) -> None:
        """`info` gives what the mask has said of itself."""
        self._info = info
        self._say = say
        self._latest: dict[int, tuple[float, ...]] = {}
        self._guided_ms = 0
        self.progress: Progress | None = None

    def show(self, sample: Sample) -> None:
        self._latest[sample.channel] = sample.values
        if sample.channel == wire.GUIDE:
            self._guided_ms = sample.timestamp_ms
            self._advance(Progress.of(sample))
        elif abs(sample.timestamp_ms - self._guided_ms) > _GUIDE_SILENT_MS:
            self.progress = None

    def _advance(self, now: Progress) -> None:
        before, self.progress = self.progress, now
        if now.step == wire.STEP_RESULT:
            return
        if not before or before.step != now.step:
            self._say("\n".join(_steps.opening(now, self._info())))
        for warning in _steps.warnings(now):
            if not before or warning not in _steps.warnings(before):
                self._say(f"Warning: {warning}")

    def _cell(self, label: str, channel: int, place: int, decimals: int, unit: str) -> str:
        value = self._latest[channel][place] if channel in self._latest else math.nan
        return f"{label} {'--' if math.isnan(value) else f'{value:.{decimals}f}'} {unit}"

    def __str__(self) -> str:
        flags = int(self._latest[wire.LIVE][LIVE_FLAGS]) if wire.LIVE in self._latest else 0
        warnings = "; ".join(text for bit, text in _WARNINGS.items() if flags & bit)
        if now := self.progress:
            load = [_POWER if now.protocol in ON_A_BIKE else _SPEED] * (now.protocol != wire.REST)
            cells = _steps.status(now) + [self._cell(*field) for field in (*load, _HEART, _VO2)]
            lines = ["   ".join(cells), *_steps.warnings(now), _steps.prompt(now)]
        else:
            lines = ["   ".join(self._cell(*field) for field in _PLAIN)]
        return "\n".join(lines + [f"Warning: {warnings}"] * bool(warnings))
