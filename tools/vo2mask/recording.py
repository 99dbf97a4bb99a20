"""What the reader hands to the analysis: a mask recording, or a table of breaths."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vo2mask.errors import Notice
from vo2mask.models import parts

Array = NDArray[np.float64]


def _empty() -> Array:
    return np.empty(0)


@dataclass(frozen=True)
class Tube:
    """The Venturi. `cd_reverse` is set only for a two-way tube, which also measures inhalation."""

    inlet_mm: float = 40.0
    throat_mm: float = 20.0
    cd: float = 0.97
    cd_reverse: float | None = None
    known: bool = True  # False if the sizes are only a start for the syringe calibration


@dataclass(frozen=True)
class Calibration:
    """`cd` against the throat's Reynolds number (rising; empty if never done), and gas terms.

    The O2 cell reads gain x true + `o2_offset_pct`, with the gain taken from room air in each
    test. `o2_mixture_pct` is the gas that gave that offset. The gain rises by
    `o2_warmth_pct_c` for each degree of the cell, which lags the air by `o2_warmth_lag_s`.
    The SCD30 reads `co2_gain` x true. In `bag_per_min` breaths of `bag_tidal_l`, both sensors see
    gas `bag_ratio` times as far from room air as the mixed breath. None means not calibrated.

    These are as measured, and physics.py weighs them before use. The two errors are standard
    errors, which are taken to be large where they are None. `bag_mass_kg` tells who did the bag.
    """

    reynolds: tuple[float, ...] = ()
    cd: tuple[float, ...] = ()
    o2_offset_pct: float = 0.0
    co2_gain: float = 1.0
    o2_mixture_pct: float | None = None
    o2_warmth_pct_c: float | None = None
    o2_warmth_lag_s: float = 240.0
    bag_ratio: float | None = None
    bag_tidal_l: float = 2.0
    bag_per_min: float = 30.0
    o2_offset_error: float | None = None
    bag_error: float | None = None
    bag_mass_kg: float | None = None


@dataclass(frozen=True)
class Meta:
    """meta.json. The defaults describe a recording that has none: the prototype's."""

    tube: Tube = Tube()
    calibration: Calibration = Calibration()
    pressure_hpa: float | None = None
    mass_kg: float | None = None
    o2_polls: int = 10  # length of the moving mean that the firmware applied to O2
    volume_mean: bool = False  # each pressure stands for the mean flow of its whole period
    mode: str = "test"  # or "spirometry"
    demo: bool = False  # made up by the mask's demo mode
    emulated: bool = False
    firmware: str | None = None
    mask_id: str | None = None
    o2_gain: float | None = None  # the cell in room air before the recording, over the truth
    pressure_sensor: parts.Part = parts.STOCK
    age: float | None = None
    sex: str | None = None  # "male" or "female"
    athlete: str | None = None
    mask_advice: int = 0  # the advice bits of the mask's own result, as in wire.py

    @property
    def litres_known(self) -> bool:
        return self.tube.known or bool(self.calibration.cd)


@dataclass(frozen=True)
class Pressure:
    time_s: Array = field(default_factory=_empty)
    pressure_pa: Array = field(default_factory=_empty)


@dataclass(frozen=True)
class Gas:
    time_s: Array = field(default_factory=_empty)
    o2_percent: Array = field(default_factory=_empty)
    co2_ppm: Array = field(default_factory=_empty)
    temperature_c: Array = field(default_factory=_empty)
    humidity_percent: Array = field(default_factory=_empty)


@dataclass(frozen=True)
class Extras:
    """Readings of optional parts: barometer, STC31-C, heart-rate strap, trainer."""

    time_s: Array = field(default_factory=_empty)
    pressure_hpa: Array = field(default_factory=_empty)
    stc31_co2_ppm: Array = field(default_factory=_empty)
    hr_bpm: Array = field(default_factory=_empty)
    power_w: Array = field(default_factory=_empty)
    speed_km_h: Array = field(default_factory=_empty)


@dataclass(frozen=True)
class Guide:
    """A guided test's steps, and the load that it asked for. Each row holds until the next."""

    time_s: Array = field(default_factory=_empty)
    step: Array = field(default_factory=_empty)
    power_w: Array = field(default_factory=_empty)
    speed_km_h: Array = field(default_factory=_empty)


@dataclass(frozen=True)
class Recording:
    """Uncorrected readings on one clock: seconds from the first sample, strictly rising.

    A missing value is NaN. The prototype's zeros for failed reads are left as they are.
    """

    name: str
    pressure: Pressure
    gas: Gas
    extras: Extras = field(default_factory=Extras)
    meta: Meta = Meta()
    started: float | None = None  # Unix time of time_s = 0
    warnings: tuple[Notice, ...] = ()
    guide: Guide = field(default_factory=Guide)


@dataclass(frozen=True)
class ColumnUse:
    """Which of a file's columns was taken for what, and which columns of numbers were not used.

    `used` maps our name for a quantity, such as `hr_bpm`, to the file's, such as `HF 1/min`.
    """

    used: dict[str, str]
    unused: tuple[str, ...] = ()

    def rows(self) -> list[tuple[str, str]]:
        """Labels and sentences for people. There are none for one of our own tables."""
        if not self.unused and all(ours == theirs for ours, theirs in self.used.items()):
            return []
        taken = ", ".join(f'{ours} from "{theirs}"' for ours, theirs in self.used.items())
        left = ", ".join(f'"{name}"' for name in self.unused)
        return [("Columns used", taken), ("Not used", left or "none")]


@dataclass(frozen=True)
class BreathTable:
    """One row a breath, or a cart's averaging bin. Columns are equally long; missing is NaN.

    `time_s` never falls, but may repeat or be negative. VO2 and VCO2 are STPD, VE and VT are
    BTPS, the fractions are dry and mixed-expired, and `load` is treadmill speed in km/h.
    `grade_pct` is the treadmill's slope, and is all NaN if it is not given.
    """

    name: str
    time_s: Array
    vo2_ml_min: Array
    vco2_ml_min: Array
    ve_l_min: Array
    rf_per_min: Array
    vt_l: Array
    feo2_pct: Array
    feco2_pct: Array
    hr_bpm: Array
    load: Array
    power_w: Array
    mass_kg: float | None = None
    started: float | None = None
    warnings: tuple[Notice, ...] = ()
    grade_pct: Array = field(default_factory=_empty)
    columns: ColumnUse | None = None  # for a table that was read from a file
    athlete: str | None = None

    def __post_init__(self) -> None:
        if np.isnan(self.grade_pct).all():
            object.__setattr__(self, "grade_pct", np.full(len(self.time_s), np.nan))
