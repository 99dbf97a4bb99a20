"""Finds a VO2 or an RER that no body gives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vo2mask.analysis.gases import carbon_dioxide
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline, clock
from vo2mask.analysis.result import Peak, Result
from vo2mask.analysis.trust import gear
from vo2mask.analysis.trust.classes import Finding
from vo2mask.errors import Notice
from vo2mask.recording import BreathTable

# RER for most of the work, and at the peak. Pure fat gives 0.70, and a ramp ends near 1.15.
# A few minutes far above VO2max reach 1.5.
_GRADED_RER = ((0.68, 1.35), (0.75, 1.45))
_OTHER_RER = ((0.68, 1.5), (0.66, 1.6))
_HOPELESS_RER = (0.6, 1.7)
_FEWEST_ROWS = 4
# An adult asleep needs 2.5 mL/kg/min, and a very ill one reaches 500 mL/min in a graded test.
_LEAST_ML_MIN, _LEAST_ML_KG_MIN, _LEAST_GRADED_ML_MIN = 90.0, 1.2, 300.0
_VE_VO2 = (10.0, 110.0)  # wide enough for lung disease, and for a mountain
_VO2_REMEDY = "Check the body mass, the tube's size and the O2 sensor."
_RER_REMEDY = (
    "Check that both gas sensors sit side by side in the breath and are dry, then check them "
    "with `vo2mask calibrate gas`."
)


def withhold(table: BreathTable) -> tuple[BreathTable, tuple[Notice, ...]]:
    """The table with NaN for CO2 that has died and for impossible heart rates, and why."""
    notices = []
    died_s = carbon_dioxide.died_s(table.time_s, series.ratio(table.vco2_ml_min, table.vo2_ml_min))
    if np.isfinite(died_s):
        alive = np.where(table.time_s < died_s, 1.0, np.nan)
        table = replace(
            table, vco2_ml_min=alive * table.vco2_ml_min, feco2_pct=alive * table.feco2_pct
        )
        notices.append(co2_died(died_s))
    table, pulse = gear.without_false_pulse(table)
    return table, (*notices, *pulse)


def co2_died(time_s: float) -> Notice:
    return Notice(
        "rer_implausible",
        f"From {clock(time_s)} the CO2 sensor no longer saw the breath, so VCO2 and RER are "
        "withheld from there on. Check that it is dry and that breath reaches it.",
    )


def impossible_vo2(result: Result) -> Finding | None:
    """A peak that no person has, or that the ventilation beside it could not carry."""
    vo2, ve_vo2 = result.likely_ml_min, result.peak.ve_vo2
    least = _LEAST_GRADED_ML_MIN if result.ramp_s else _LEAST_ML_MIN
    if vo2 > result.humanly_possible_ml_min:
        cause, grade = "VO2 is higher than any athlete has reached.", "failed"
    elif vo2 < np.fmax(least, _LEAST_ML_KG_MIN * result.mass_kg):
        who = "anyone reaches in exercise" if result.ramp_s else "anyone needs at rest"
        cause, grade = f"A VO2 of {vo2:.0f} mL/min is less than {who}.", "failed"
    elif ve_vo2 < _VE_VO2[0] or ve_vo2 > _VE_VO2[1]:
        cause = (
            f"At the peak, {ve_vo2:.0f} L of air go with each litre of O2. Lungs need 20 to 60."
        )
        grade = "doubtful"
    else:
        return None
    return Finding("implausible", cause, _VO2_REMEDY, grade)


def rer(table: BreathTable, timeline: Timeline, peak: Peak, graded: bool) -> Iterator[Finding]:
    """Judged up to the peak, since it rightly soars in recovery."""
    vo2 = timeline.smooth(np.where(np.isfinite(table.vco2_ml_min), table.vo2_ml_min, np.nan))
    ratios = series.ratio(timeline.smooth(table.vco2_ml_min), vo2)
    working = (table.time_s <= peak.end_s) & (vo2 > peak.vo2_ml_min / 2) & np.isfinite(ratios)
    usual = series.median(ratios[working]) if working.sum() >= _FEWEST_ROWS else np.nan
    limits, names = _GRADED_RER if graded else _OTHER_RER, ("for most of the work", "at the peak")
    for value, (low, high), when in zip((usual, peak.rer), limits, names, strict=True):
        if value < low or value > high:
            cause = (
                f"RER is {value:.2f} {when}, which no body gives. The O2 and CO2 sensors do not "
                "see the same gas, or one of them is off."
            )
            hopeless = usual < _HOPELESS_RER[0] or usual > _HOPELESS_RER[1]
            yield Finding(
                "rer_implausible", cause, _RER_REMEDY, "failed" if hopeless else "doubtful"
            )
            return
