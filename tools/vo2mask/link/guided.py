"""A guided test as a client sees it. Its steps run on the mask."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client, Refused
from vo2mask.link.packets import LIVE_FLAGS, LIVE_TEST, Sample
from vo2mask.protocol import wire

PROTOCOLS = {
    "bike-ramp": wire.BIKE_RAMP,
    "run-ramp": wire.RUN_RAMP,
    "bike-steps": wire.BIKE_STEPS,
    "run-steps": wire.RUN_STEPS,
    "rest": wire.REST,
}
ON_A_BIKE = (wire.BIKE_RAMP, wire.BIKE_STEPS)
# What may be typed, by unit
LOADS: dict[str, dict[str, tuple[float, float]]] = {
    "W": {"first": (10, 400), "increment": (1, 100)},
    "km/h": {"first": (2, 20), "increment": (0.1, 3)},
}
_SILENT_PACKETS = 4
_REASONS = {
    wire.MALFORMED: "The mask refused this test. Check its loads, or run 'vo2mask deploy'.",
    wire.NOT_FOUND: "The mask has no trainer to control. Find one with 'vo2mask nearby'.",
    wire.BUSY: "A test is already running. Hold the mask's lower button to stop it.",
    wire.FAILED: "The mask has no room for a guided test. Run 'vo2mask sync' first.",
}


@dataclass(frozen=True)
class Plan:
    """Loads are in W on a bike and in km/h on a treadmill. For a 0 the mask chooses."""

    protocol: int
    control: bool = False
    first: float = 0
    increment: float = 0
    last_ml_min: int | None = None  # the wearer's own last VO2max, or 0 for a new wearer

    async def start(self, client: Client, token: int) -> int:
        """Returns the test's number."""
        loads = round(10 * self.first), round(10 * self.increment)
        plan = token, self.protocol, self.control, *loads
        try:
            if self.last_ml_min is not None:
                try:
                    return await client.command(wire.START_SIZED, *plan, self.last_ml_min)
                except Refused as error:
                    if error.status != wire.MALFORMED:  # as firmware before 0.2.0 answers
                        raise
            return await client.command(wire.START_GUIDED, *plan)
        except Refused as error:
            raise Vo2maskError(_REASONS.get(error.status, str(error))) from error


class Progress(NamedTuple):
    """A GUIDE packet. What does not apply is NaN."""

    step: int
    protocol: int
    seconds: float
    left_s: float
    load: float
    rpm: float
    trainer: int
    advice: int

    @classmethod
    def of(cls, sample: Sample) -> "Progress":
        step, protocol, seconds, left_s, load, rpm, trainer, advice = sample.values
        return cls(int(step), int(protocol), seconds, left_s, load, rpm, int(trainer), int(advice))

    def row(self) -> tuple[float, ...]:
        """The columns of guide.csv."""
        loads = (self.load, math.nan) if self.protocol in ON_A_BIKE else (math.nan, self.load)
        return self.step, *loads, self.trainer, self.advice


class Ending:
    """Notices where a guided test ends, which it does by itself."""

    def __init__(self, test: int) -> None:
        self._test = test
        self._unsure = False
        self._silent = 0  # LIVE packets since the last GUIDE one
        self.over = False

    def rejoin(self) -> None:
        """It may have ended while the link was down."""
        self._unsure = True

    def includes(self, sample: Sample) -> bool:
        """Give it every sample. If the storage fills up, the test goes on as number 0."""
        if sample.channel == wire.RESULT:
            self.over = True
            return sample.values[0] in (self._test, 0)
        if sample.channel == wire.GUIDE:
            if Progress.of(sample).step == wire.STEP_RESULT:
                return False
            self._unsure, self._silent = False, 0
        elif sample.channel == wire.LIVE and sample.values[LIVE_TEST] == self._test:
            self._unsure = False
        elif sample.channel == wire.LIVE:
            self._silent += 1
            full = int(sample.values[LIVE_FLAGS]) & wire.DISK_FULL
            self.over |= not full or self._silent == _SILENT_PACKETS
        return not (self.over or self._unsure)


def mask_result(sample: Sample) -> dict[str, float | None]:
    """A RESULT packet, as meta.json holds it."""
    names = "protocol", "vo2_ml_min", "mass_kg", "peak_hr_bpm", "peak_load", "work_s", "advice"
    return {
        name: None if math.isnan(value) else int(value) if value.is_integer() else value
        for name, value in zip(names, sample.values[1:], strict=True)
    }
