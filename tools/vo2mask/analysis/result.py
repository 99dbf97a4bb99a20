"""What an analysis finds. In these objects NaN means "not determined"; in JSON it is null."""

from dataclasses import asdict, dataclass, field
from math import isfinite, nan
from typing import Any

import numpy as np

from vo2mask.analysis.options import Choices
from vo2mask.analysis.physiology.findings import Energy, FatMax, Ranking, Stage, Threshold, Zone
from vo2mask.errors import Notice
from vo2mask.recording import Array, BreathTable, Recording

SUMMARY_FORMAT = 1
NOT_FOUND = ("no_thresholds", "no_vt1", "no_vt2")  # shown in the place of the threshold
_ON_FINDINGS = (*NOT_FOUND, "no_percentile", "mode_assumed")
_HIGHEST_ML_MIN, _HIGHEST_ML_KG_MIN = 7500.0, 100.0
_KCAL_DAY_A_ML_MIN = 7.0  # of O2, at rest
_REST_S, _USUAL_REST_ML_MIN = 300.0, 260.0


@dataclass(frozen=True)
class Peak:
    """Means over the window with the highest VO2."""

    vo2_ml_min: float = nan
    end_s: float = nan
    window_s: float = nan
    vco2_ml_min: float = nan
    ve_l_min: float = nan
    rf_per_min: float = nan
    rer: float = nan
    ve_vo2: float = nan
    ve_vco2: float = nan
    hr_bpm: float = nan
    power_w: float = nan
    speed_km_h: float = nan
    o2_pulse_ml: float = nan
    power_w_kg: float = nan


@dataclass(frozen=True)
class Criterion:
    """One sign of a maximal effort. `met` is None where it could not be measured."""

    code: str
    label: str
    value: float
    met: bool | None


@dataclass(frozen=True)
class Term:
    """One source of error in VO2max, as a standard uncertainty in per cent.

    `bias_percent` is how much too high it is expected to make VO2max. Only the likely value has it
    taken off.
    """

    code: str
    label: str
    percent: float
    remedy: str
    bias_percent: float = 0.0


@dataclass(frozen=True)
class CalibrationStep:
    """One of the mask's calibrations.

    `span_percent` is how wide the interval would be once it is done. In a list of them, those
    before it count as done too.
    """

    code: str  # as in `vo2mask calibrate CODE`
    label: str
    done: bool
    span_percent: float


@dataclass(frozen=True)
class Verdict:
    """On the measurement, not the effort."""

    grade: str = "good"  # or "doubtful", or "failed"
    cause: str = ""
    remedy: str = ""
    rough: bool = False  # the mask lacks its gas or its bag calibration, or the wearer rested
    lower_bound: bool = False  # the peak may have been missed

    @property
    def word(self) -> str:
        """What people are told: "good", "rough", "doubtful" or "failed"."""
        return "rough" if self.rough and self.grade == "good" else self.grade


@dataclass(frozen=True)
class LoadFit:
    """VO2 against the load, in one point each 10 s, with the band in which it is expected.

    `load` is smoothed as VO2 lags it. `low` and `high` are NaN where nothing can be expected.
    """

    unit: str  # "W" or "km/h"
    load: Array
    vo2_ml_min: Array
    low_ml_min: Array
    high_ml_min: Array


@dataclass(frozen=True)
class Measurement:
    """Breaths, and what else only the raw samples can tell."""

    breaths: BreathTable
    flow_time_s: Array = field(default_factory=lambda: np.empty(0))
    flow_l_min: Array = field(default_factory=lambda: np.empty(0))
    pressure_hpa: float = nan
    pressure_source: str | None = None
    load_planned: bool = False  # the breaths' power or speed was cued or typed, not measured


@dataclass(frozen=True)
class Result:
    source: Recording | BreathTable
    method: str  # "corrected", "uncorrected", or "table" for a breath table
    measurement: Measurement
    peak: Peak
    o2_litres: float
    duration_s: float
    mass_kg: float = nan
    effort: str | None = None  # "max" or "peak"
    criteria: tuple[Criterion, ...] = ()
    interval_ml_min: tuple[float, float] | None = None
    budget: tuple[Term, ...] = ()  # largest first
    vt1: Threshold | None = None
    vt2: Threshold | None = None
    zones: tuple[Zone, ...] = ()
    energy: Energy = Energy()
    warnings: tuple[Notice, ...] = ()
    verdict: Verdict = Verdict()
    calibrations: tuple[CalibrationStep, ...] = ()  # of a mask; a table has none
    load_fit: LoadFit | None = None
    leak_from_s: float = nan
    ramp_s: tuple[float, float] | None = None  # from the start of VO2's climb to the effort's end
    training_zones: tuple[Zone, ...] = ()
    stages: tuple[Stage, ...] = ()
    fatmax: FatMax | None = None
    ranking: Ranking | None = None
    choices: Choices = Choices()
    next_calibration: CalibrationStep | None = None  # the one that would narrow the interval most
    likely_share: float = 1.0  # of the mask's own reading, once every known bias is allowed for

    @property
    def likely_ml_min(self) -> float:
        """Our best estimate of VO2max. Every other VO2 is on the scale of the mask's reading."""
        return self.likely_share * self.peak.vo2_ml_min

    @property
    def allowance_percent(self) -> int:
        """How far the likely value lies from the mask's own reading."""
        return round(100 * (self.likely_share - 1))

    @property
    def humanly_possible_ml_min(self) -> float:
        return float(np.fmin(_HIGHEST_ML_MIN, _HIGHEST_ML_KG_MIN * self.mass_kg))

    @property
    def open_ended(self) -> bool:
        """Whether the interval's upper end is only the highest VO2 that anyone has."""
        high = self.interval_ml_min[1] if self.interval_ml_min else nan
        return self.verdict.lower_bound and high >= self.humanly_possible_ml_min

    @property
    def resting(self) -> bool:
        """Whether VO2 never reached twice its resting rate, in a test long enough to have one."""
        rest_ml_min = self.energy.resting_kcal_per_day / _KCAL_DAY_A_ML_MIN
        if not isfinite(rest_ml_min) and self.duration_s >= _REST_S and not self.mode:
            rest_ml_min = _USUAL_REST_ML_MIN
        return self.peak.vo2_ml_min < 2 * rest_ml_min and not self.ramp_s

    @property
    def likely_resting_kcal_per_day(self) -> float:
        return self.likely_share * self.energy.resting_kcal_per_day

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def breaths(self) -> BreathTable:
        return self.measurement.breaths

    @property
    def load_source(self) -> str | None:
        """Whether the load was "measured", or only "planned". None if there is no load."""
        if not np.isfinite(np.fmax(self.breaths.power_w, self.breaths.load)).any():
            return None
        return "planned" if self.measurement.load_planned else "measured"

    @property
    def mode(self) -> str | None:
        """Either "bike" or "treadmill", if known. A trainer has a speed too, so power decides."""
        if self.choices.mode or (self.breaths.power_w > 0).any():
            return self.choices.mode or "bike"
        return "treadmill" if (self.breaths.load > 0).any() else None

    def for_people(self) -> "Result":
        """What may be shown. Of a failed test that is the evidence, and no finding."""
        if self.verdict.grade != "failed":
            return self
        evidence = ("mass_kg", "verdict", "calibrations", "load_fit", "leak_from_s", "choices")
        kept = {name: getattr(self, name) for name in evidence}
        kept["warnings"] = tuple(n for n in self.warnings if n.code not in _ON_FINDINGS)
        return Result(
            self.source, self.method, self.measurement, Peak(), nan, self.duration_s, **kept
        )

    def why_no(self, threshold: str) -> str:
        """The reason why "vt1" or "vt2" was not found."""
        codes = (NOT_FOUND[0], f"no_{threshold}")
        return next((notice.message for notice in self.warnings if notice.code in codes), "")

    def summary(self) -> dict[str, Any]:
        """The object that `vo2mask analyze --json` prints."""
        flow = self.measurement.flow_l_min
        fault = Verdict() if self.verdict.grade == "good" else self.verdict
        return plain(
            {
                "format": SUMMARY_FORMAT,
                "name": self.name,
                "method": self.method,
                "verdict": self.verdict.grade,
                "verdict_word": self.verdict.word,
                "rough": self.verdict.rough,
                "verdict_cause": fault.cause or None,
                "verdict_remedy": fault.remedy or None,
                "vo2max_likely_ml_min": self.likely_ml_min,
                "vo2max_likely_ml_kg_min": self.likely_ml_min / self.mass_kg,
                "vo2max_is_lower_bound": self.verdict.lower_bound,
                "vo2max_ml_min": self.peak.vo2_ml_min,
                "vo2max_ml_kg_min": self.peak.vo2_ml_min / self.mass_kg,
                "vo2max_interval_ml_min": self.interval_ml_min,
                "effort": self.effort,
                "o2_litres": self.o2_litres,
                "breaths": self.breaths.time_s.size,
                "duration_s": self.duration_s,
                "peak_flow_l_min": flow.max() if flow.size else None,
                "vt1_vo2_ml_min": self.vt1 and self.vt1.vo2_ml_min,
                "vt2_vo2_ml_min": self.vt2 and self.vt2.vo2_ml_min,
                "mass_kg": self.mass_kg,
                "pressure_hpa": self.measurement.pressure_hpa,
                "pressure_source": self.measurement.pressure_source,
                "peak": self.peak,
                "criteria": self.criteria,
                "uncertainty": self.budget,
                "calibrations": self.calibrations,
                "next_calibration": self.next_calibration,
                "leak_from_s": self.leak_from_s,
                "vt1": self.vt1,
                "vt2": self.vt2,
                "zones": self.zones,
                "training_zones": self.training_zones,
                "percentile": self.ranking and self.ranking.percentile,
                "ranking": self.ranking,
                "mode": self.mode,
                "load_source": self.load_source,
                "stages": self.stages,
                "fatmax": self.fatmax,
                "energy": self.energy,
                "resting": self.resting,
                "resting_likely_kcal_per_day": self.likely_resting_kcal_per_day,
                "athlete": self.choices.athlete,
                "note": self.choices.note,
                "columns": self.breaths.columns,
                "warnings": self.warnings,
            }
        )


def plain(value: Any) -> Any:
    """Ready for JSON: dataclasses become objects, NaN becomes None, floats keep six digits."""
    if hasattr(value, "__dataclass_fields__"):
        return plain(asdict(value))
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.6g}") if isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
