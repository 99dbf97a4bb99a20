"""What a guided test asks of its wearer. Loads are in tenths of a W on a bike, else of a km/h."""

from ..common import wire

STAGE_S = 300
USUAL_KG = 72
# VO2 as a share of the load's cost. People differ by a tenth, and uncalibrated masks read high.
LOW_PCT = 80
HIGH_PCT = 145
_LONGEST_RAMP_S = 1500
_STAGES = 6


class Plan:
    """`easy` is the load of the warm-up and the cool-down, and `first` that of the work."""

    def __init__(self, protocol: int, easy: int = 0, first: int = 0, increment: int = 0) -> None:
        self.protocol = protocol
        self.bike = protocol in (wire.BIKE_RAMP, wire.BIKE_STEPS)
        self.ramp = protocol in (wire.BIKE_RAMP, wire.RUN_RAMP)
        self.resting = protocol == wire.REST
        self.easy, self.first, self.increment = easy, first, increment

    def steps(self, control: bool) -> bytes:
        """Whoever is to exercise is screened, every time: the mask cannot know who wears it."""
        left_out = [] if control else [wire.STEP_CONSENT]
        if self.resting:
            left_out += [wire.STEP_SCREENING, wire.STEP_WARM_UP, wire.STEP_COOL_DOWN]
        return bytes(step for step in range(1, wire.STEP_RESULT) if step not in left_out)

    def longest_s(self) -> int:
        """Of the work."""
        return _LONGEST_RAMP_S if self.ramp else STAGE_S * (2 if self.resting else _STAGES)

    def load(self, step: int, seconds: int, controlled: bool) -> int:
        if step != wire.STEP_WORK:
            load = self.easy if step in (wire.STEP_WARM_UP, wire.STEP_COOL_DOWN) else 0
        elif self.ramp:  # a load that is set by hand changes less often
            every_s = 2 if controlled else 10 if self.bike else 30
            load = self.first + self.increment * (seconds - seconds % every_s) // 60
        else:
            load = self.first + self.increment * (seconds // STAGE_S)
        return load - load % 10 if self.bike else load
