"""The peak of a test, the graded stretch that leads to it, and whether it was maximal."""

from dataclasses import dataclass
from math import isfinite, nan

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.result import Criterion, Peak
from vo2mask.recording import Array, BreathTable

_SHORTEST_RAMP_S = 240.0
_PLATEAU_S = 90.0


@dataclass(frozen=True)
class Ramp:
    start_s: float
    end_s: float


def find_peak(table: BreathTable, timeline: Timeline, window_s: float) -> Peak:
    vo2, end_s = timeline.best(table.vo2_ml_min, window_s)
    if not vo2 > 0:
        vo2, end_s = nan, timeline.best(table.ve_l_min, window_s)[1]
    if not isfinite(end_s):
        return Peak()

    def mean(values: Array) -> float:
        return timeline.between(values, end_s - window_s, end_s)

    ve, vco2 = mean(table.ve_l_min), mean(table.vco2_ml_min)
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
        hr_bpm=mean(table.hr_bpm),
        power_w=mean(table.power_w),
        speed_km_h=mean(table.load),
    )


def find_ramp(table: BreathTable, timeline: Timeline, peak: Peak) -> Ramp | None:
    """The last climb to the peak, without rest, warm-up bouts and recovery. None if not graded."""
    if not isfinite(peak.vo2_ml_min):
        return None
    back_s = np.arange(peak.end_s, max(timeline.start_s[0], peak.end_s - 7200), -5.0)
    level = timeline.mean(table.vo2_ml_min, back_s - 60, back_s) / peak.vo2_ml_min
    back_s, level = back_s[np.isfinite(level)], level[np.isfinite(level)]
    if not level.size:
        return None
    level = _without_pauses(level)
    lowest = np.minimum.accumulate(level)
    earlier_bout = np.flatnonzero((level - lowest > 0.15) & (lowest < 0.6))
    floor = lowest[earlier_bout[0] if earlier_bout.size else -1]
    start_s = back_s[np.argmax(level <= max(floor + 0.05, 0.35))]
    near_top_s = back_s[(level >= 0.9 * level.max()) & (back_s >= start_s)].min(initial=np.inf)
    # A step to a constant load reaches its top within three minutes. A ramp keeps climbing.
    if (
        floor > 0.7
        or peak.end_s - start_s < _SHORTEST_RAMP_S
        or not 180 <= near_top_s - start_s < np.inf
    ):
        return None
    # On a plateau the effort goes on past the highest VO2, for as long as ventilation climbs.
    later_s = np.arange(peak.end_s, min(peak.end_s + 180, timeline.end_s[-1]) + 1)
    ve = np.nan_to_num(timeline.mean(table.ve_l_min, later_s - 30, later_s))
    ve *= timeline.mean(table.vo2_ml_min, later_s - 20, later_s) >= 0.93 * peak.vo2_ml_min
    return Ramp(float(start_s), float(later_s[np.argmax(ve)]))


def _without_pauses(level: Array) -> Array:
    """Fills dips shorter than two minutes, such as the stops between the steps of a test."""
    for extreme in (np.max, np.min):
        level = extreme(sliding_window_view(np.pad(level, 12, mode="edge"), 25), axis=1)
    return level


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
    hr_label = f"Heart rate of {least_hr:.0f} or more" if age_years else "Heart rate (needs --age)"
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
