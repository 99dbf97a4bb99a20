"""The ventilatory thresholds, each by several methods. docs/thresholds.md gives the grounds."""

from collections.abc import Iterable, Iterator
from math import isfinite, nan

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.physiology.bins import FEWEST_BINS, ON_FLOOR, Bins
from vo2mask.analysis.physiology.findings import Threshold
from vo2mask.analysis.result import Peak

METHODS = {
    "v_slope": "V-slope",
    "v_slope_45": "V-slope, leaving the 45° line",
    "excess_co2": "Excess CO₂",
    "ve_vco2": "VE against VCO₂",
    "co2_equivalent": "Bend of VE/VCO₂",
    "co2_floor": "VE/VCO₂ leaving its floor",
    "o2_equivalent": "Rise of VE/VO₂*",
    "ve_vo2": "VE against VO₂*",
    "breathing_rate": "Breathing rate*",
}
_RISE_PAST_VT1, _RISE_PAST_VT2 = 1.08, 1.15  # of VE/VO2 above its floor, by the end of the test
# Filling CO2 stores can bend one curve early, so readers wait for the other signs of VT1.
_CONCURRING = 0.75
_READERS_DIFFER = 0.08  # one SD of the VO2 at which two physicians put the same threshold

_TOO_EASY = "Breathing never ran far ahead of VO2, so the test may have stopped before VT2."
_NO_FIRST_BEND = "No curve bends clearly in the lower ramp. It may have started above VT1."
_NO_SECOND_BEND = "Ventilation rose evenly to the end, with no clear second bend."


def find(bins: Bins, peak: Peak) -> tuple[Threshold | str, Threshold | str]:
    """VT1 and VT2. In place of one that is not found stands the reason."""
    leaves_floor, rise = bins.leaves_floor(bins.ve_vo2)
    if not rise >= _RISE_PAST_VT1:
        reason = _why_none(bins, rise)
        return reason, reason
    top = peak.vo2_ml_min

    def first_below(limit: float) -> dict[str, float]:
        """A bend near the peak is taken for VT1 only if there is none earlier."""
        rows = bins.settled & (bins.trend <= limit)
        bends = [*_first(bins, rows), ("o2_equivalent", leaves_floor)]
        usual, late = (
            _within(bends, 0.35 * top, min(share * top, 0.97 * limit)) for share in (0.85, 0.92)
        )
        return usual or late

    second: Threshold | str = _TOO_EASY
    if rise >= _RISE_PAST_VT2 or (bins.has_co2 and series.median(bins.rer[-3:]) > 1):
        roughly = float(np.median(list(first_below(0.95 * top).values()) or [leaves_floor]))
        methods = _within(_second(bins, roughly), max(0.6 * top, 1.05 * roughly), 0.98 * top)
        second = _agreed(bins, methods, 0.5, bins.trend >= roughly) if methods else _NO_SECOND_BEND
    limit = second.vo2_ml_min if isinstance(second, Threshold) else 0.95 * top
    methods, rows = first_below(limit), bins.settled & (bins.trend <= limit)
    return _agreed(bins, methods, _CONCURRING, rows) if methods else _NO_FIRST_BEND, second


def given(bins: Bins | None, vo2_ml_min: float) -> Threshold:
    """A threshold that the user set. Only a ramp ties it to a time, a heart rate and a load."""
    readings = bins.readings_at(vo2_ml_min) if bins else (nan,) * 4
    return Threshold(vo2_ml_min, (vo2_ml_min, vo2_ml_min), {}, *readings, set_by_user=True)


def _why_none(bins: Bins, rise: float) -> str:
    if isfinite(rise):
        return "Ventilation never outgrew VO2, so the test may have stopped before a threshold."
    if np.isfinite(bins.vo2).sum() >= FEWEST_BINS:
        return "Thresholds need ventilation (VE), which is missing from the ramp."
    return (
        f"The ramp holds only {np.isfinite(bins.vo2).sum()} averages, and a bend needs "
        f"{FEWEST_BINS}. Use a longer ramp, or export the test breath by breath."
    )


def _first(bins: Bins, rows: series.Mask) -> Iterator[tuple[str, float]]:
    vo2 = bins.trend
    yield "ve_vo2", bins.bend(vo2, vo2 * bins.ve_vo2, rows)
    if bins.has_co2:
        vco2 = vo2 * bins.rer
        yield "v_slope", bins.bend(vo2, vco2, rows)
        yield "v_slope_45", bins.bend(vo2, vco2 - vo2, rows, from_level=True)
        yield "excess_co2", bins.bend(bins.time_s, vco2 * (bins.rer - 1), rows)


def _second(bins: Bins, vt1_ml_min: float) -> Iterator[tuple[str, float]]:
    """Each curve is fitted above VT1. Those that do not bend there also over the whole ramp."""
    ve, above = bins.trend * bins.ve_vo2, bins.trend >= vt1_ml_min
    yield "o2_equivalent", bins.bend(bins.time_s, bins.ve_vo2, above)
    yield "ve_vo2", bins.bend(bins.trend, ve, above)
    for rows in (above, bins.settled):
        yield "breathing_rate", bins.bend(bins.time_s, bins.rf, rows)
        if bins.has_co2:
            yield "ve_vco2", bins.bend(bins.trend * bins.rer, ve, rows)
            yield "co2_equivalent", bins.bend(bins.time_s, bins.ve_vco2, rows)
            leaves_floor, rise = bins.leaves_floor(np.where(rows, bins.ve_vco2, nan))
            yield "co2_floor", leaves_floor if rise > ON_FLOOR else nan


def _within(bends: Iterable[tuple[str, float]], low: float, high: float) -> dict[str, float]:
    """Of a method's bends in this range, the last one listed counts."""
    return {name: vo2 for name, vo2 in bends if low <= vo2 < high}


def _agreed(bins: Bins, methods: dict[str, float], share: float, rows: series.Mask) -> Threshold:
    """The VO2 by which this share of the methods have bent.

    The bend of VE in `rows` is listed too. It is not counted, since it repeats `ve_vo2`.
    """
    found = list(methods.values())
    vo2 = float(np.quantile(found, share))
    ve_bend = bins.bend(bins.time_s, bins.trend * bins.ve_vo2, rows)
    listed = methods | ({"ventilation": ve_bend} if isfinite(ve_bend) else {})
    low = max((1 - _READERS_DIFFER) * vo2, min(vo2, bins.trend[0]))
    high = min((1 + _READERS_DIFFER) * vo2, max(vo2, bins.trend[-1]))
    readings, ends = bins.readings_at(vo2), (bins.readings_at(low), bins.readings_at(high))
    _, hr, power, speed = (
        (float(np.min(values)), float(np.max(values)))
        for values in zip(readings, *ends, strict=True)
    )
    return Threshold(
        vo2,
        (min(found), max(found)),
        listed,
        *readings,
        range_ml_min=(float(low), float(high)),
        range_hr_bpm=hr,
        range_power_w=power,
        range_speed_km_h=speed,
    )
