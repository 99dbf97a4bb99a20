"""What a test says about the person, beyond its peak. NaN means "not determined"."""

from dataclasses import dataclass
from math import nan


@dataclass(frozen=True)
class Threshold:
    """`methods` holds the VO2 by each method that found it, and is empty if the user set it.

    The ranges hold what another reader might make of the same test. The user's own has none.
    """

    vo2_ml_min: float
    spread_ml_min: tuple[float, float]
    methods: dict[str, float]
    time_s: float
    hr_bpm: float
    power_w: float
    speed_km_h: float
    set_by_user: bool = False
    range_ml_min: tuple[float, float] = (nan, nan)
    range_hr_bpm: tuple[float, float] = (nan, nan)
    range_power_w: tuple[float, float] = (nan, nan)
    range_speed_km_h: tuple[float, float] = (nan, nan)

    @property
    def by_one_method(self) -> bool:
        return len(self.methods.keys() - {"ventilation"}) == 1  # which is listed but not counted


@dataclass(frozen=True)
class Zone:
    """Lower and upper bounds. The first zone has no lower bound."""

    name: str
    vo2_ml_min: tuple[float, float]
    hr_bpm: tuple[float, float]
    power_w: tuple[float, float]
    speed_km_h: tuple[float, float]


@dataclass(frozen=True)
class Stage:
    """A stage of constant load, or a minute of any other test, with its means."""

    start_s: float
    end_s: float
    power_w: float
    speed_km_h: float
    grade_pct: float
    vo2_ml_min: float
    vco2_ml_min: float
    ve_l_min: float
    rer: float
    hr_bpm: float
    o2_pulse_ml: float
    fat_g_min: float


@dataclass(frozen=True)
class FatMax:
    """The stage with the highest use of fat. `curve` holds each stage's VO2 and fat in g/min."""

    fat_g_min: float
    vo2_ml_min: float
    hr_bpm: float
    power_w: float
    speed_km_h: float
    at_lowest_load: bool  # the true peak may then lie lower still
    curve: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Ranking:
    """VO2max among people of the same sex and age. Past the table's end, `beyond` says which."""

    percentile: float
    interval: tuple[float, float]  # at the ends of VO2max's interval; NaN past the table
    table: str
    sex: str
    ages: tuple[int, int]
    beyond: str | None  # "above" or "below"


@dataclass(frozen=True)
class Energy:
    """Fat and carbohydrate cover only `fuel_minutes`, the time with a measured RER up to 1."""

    kcal: float = nan
    fat_g: float = nan
    carbohydrate_g: float = nan
    fuel_minutes: float = nan
    resting_kcal_per_day: float = nan
    net_efficiency_pct: float = nan
