"""The peak of a test, and whether the effort was maximal."""

from math import isfinite, nan

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology.ramp import Ramp
from vo2mask.analysis.result import Criterion, Peak
from vo2mask.recording import Array, BreathTable

_PLATEAU_S = 90.0
_LOAD_LEAD_S = 30.0


def find_peak(table: BreathTable, timeline: Timeline, window_s: float) -> Peak:
    vo2, end_s = timeline.best(table.vo2_ml_min, window_s)
    if not vo2 > 0:
        vo2, end_s = nan, timeline.best(table.ve_l_min, window_s)[1]
    if not isfinite(end_s):
        return Peak()

    def mean(values: Array) -> float:
        return timeline.between(values, end_s - window_s, end_s)

    def load(values: Array) -> float:
        """VO2 can peak just after the work has stopped, and then belongs to the load before."""
        ends = end_s - np.arange(_LOAD_LEAD_S)
        before = series.highest(timeline.mean(values, ends - window_s, ends))
        return mean(values) if mean(values) >= 0.95 * before else before

    ve, vco2, hr = mean(table.ve_l_min), mean(table.vco2_ml_min), mean(table.hr_bpm)
    paired_vo2 = mean(np.where(np.isfinite(table.vco2_ml_min), table.vo2_ml_min, nan))
    return Peak(
        vo2_ml_min=vo2,
        end_s=end_s,
        window_s=window_s,
        vco2_ml_min=vco2,
        ve_l_min=ve,
        rf_per_min=mean(table.rf_per_min),
        rer=vco2 / paired_vo2 if paired_vo2 > 0 else nan,
        ve_vo2=1000 * ve / vo2,
        ve_vco2=1000 * ve / vco2 if vco2 > 0 else nan,
        hr_bpm=hr,
        power_w=load(table.power_w),
        speed_km_h=load(table.load),
        o2_pulse_ml=vo2 / hr if hr > 0 else nan,
    )


def criteria(
    table: BreathTable, timeline: Timeline, peak: Peak, ramp: Ramp | None, age_years: float | None
) -> tuple[Criterion, ...]:
    end_s = ramp.end_s if ramp else peak.end_s

    def final(values: Array) -> float:
        return timeline.between(values, end_s - 30, end_s)

    def at_least(code: str, label: str, value: float, least: float) -> Criterion:
        return Criterion(
            code, label, value, bool(value >= least) if isfinite(value - least) else None
        )

    vo2 = timeline.smooth(table.vo2_ml_min)
    rer = final(series.ratio(timeline.smooth(table.vco2_ml_min), vo2))
    ve_vo2 = final(series.ratio(1000 * timeline.smooth(table.ve_l_min), vo2))
    least_hr = 208 - 0.7 * age_years - 10 if age_years else nan
    hr_label = (
        f"Heart rate of {least_hr:.0f} or more" if age_years else "Heart rate (age not given)"
    )
    return (
        _plateau(table, timeline, ramp),
        at_least("rer", "RER of 1.10 or more", rer, 1.10),
        at_least("heart_rate", hr_label, final(table.hr_bpm), least_hr),
        at_least("ve_vo2", "VE/VO₂ of 30 or more", ve_vo2, 30),
        at_least("breathing_rate", "40 breaths/min or more", final(table.rf_per_min), 40),
    )


def verdict(signs: tuple[Criterion, ...], ramp: Ramp | None) -> str:
    """The two signs of hard breathing come well before exhaustion, so they cannot stand alone."""
    met = {sign.code for sign in signs if sign.met}
    return "max" if ramp and len(met) >= 2 and met - {"ve_vo2", "breathing_rate"} else "peak"


def _plateau(table: BreathTable, timeline: Timeline, ramp: Ramp | None) -> Criterion:
    label = "Plateau: last VO₂ slope under 50\u00a0% of the ramp's"
    if not ramp:
        return Criterion("plateau", label, nan, None)

    def slope(from_s: float, to_s: float) -> float:
        ends = np.arange(to_s, from_s, -10.0)
        vo2 = timeline.mean(table.vo2_ml_min, ends - 10, ends)
        known = np.isfinite(vo2)
        return float(np.polyfit(ends[known], vo2[known], 1)[0]) if known.sum() >= 5 else nan

    knee_s = ramp.end_s - _PLATEAU_S
    usual = slope(ramp.start_s, knee_s)
    percent = 100 * slope(knee_s, ramp.end_s) / usual if usual > 0 else nan
    return Criterion("plateau", label, percent, percent < 50 if isfinite(percent) else None)
