"""The line of live values that is shown while recording."""

import math

from vo2mask.link.packets import Sample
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
_FIELDS = (
    ("dP", wire.FAST, 0, 2, "Pa"),
    ("O2", wire.SLOW, 0, 2, "%"),
    ("CO2", wire.SLOW, 1, 0, "ppm"),
    ("VE", wire.LIVE, 2, 1, "L/min"),
    ("VO2", wire.LIVE, 0, 0, "mL/min"),
)
_FLAGS = 6


class Readout:
    def __init__(self) -> None:
        self._latest: dict[int, tuple[float, ...]] = {}

    def show(self, sample: Sample) -> None:
        self._latest[sample.channel] = sample.values

    def _value(self, channel: int, place: int) -> float:
        return self._latest[channel][place] if channel in self._latest else math.nan

    def __str__(self) -> str:
        cells = []
        for label, channel, place, decimals, unit in _FIELDS:
            value = self._value(channel, place)
            cells.append(
                f"{label} {'--' if math.isnan(value) else f'{value:.{decimals}f}'} {unit}"
            )
        flags = int(self._value(wire.LIVE, _FLAGS)) if wire.LIVE in self._latest else 0
        warnings = "; ".join(text for bit, text in _WARNINGS.items() if flags & bit)
        return "   ".join(cells) + (f"\nWarning: {warnings}" if warnings else "")
