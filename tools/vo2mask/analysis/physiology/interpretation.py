"""Adds what the breaths say about the person to a result that has a peak."""

from collections.abc import Iterator
from dataclasses import replace
from math import isfinite

from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology import effort, energy, norms, ramp, stages, thresholds, zones
from vo2mask.analysis.physiology.bins import Bins
from vo2mask.analysis.physiology.findings import Threshold
from vo2mask.analysis.result import Result
from vo2mask.errors import InputError, Notice

_MODE_ASSUMED = Notice(
    "mode_assumed",
    "The test has no power or speed, so its percentile is from the treadmill table, which is the "
    "stricter one. For a test on a bike, give --mode bike.",
)


def interpreted(result: Result) -> Result:
    table, peak = result.breaths, result.peak
    timeline = Timeline(table)
    rows, steps = stages.find(table, timeline, peak)
    found = steps or ramp.find(table, timeline, peak)
    graded = None if isinstance(found, str) else found
    bins = Bins(table, timeline, graded) if graded else None
    pair = thresholds.find(bins, peak) if bins else (str(found), str(found))
    first, second = _with_users(result, bins, *pair)
    vt1, vt2 = (each if isinstance(each, Threshold) else None for each in (first, second))
    criteria = effort.criteria(table, timeline, peak, graded, result.choices.age_years)
    return replace(
        result,
        peak=replace(peak, power_w_kg=peak.power_w / result.mass_kg),
        ramp_s=(graded.start_s, graded.end_s) if graded else None,
        effort=effort.verdict(criteria, graded),
        criteria=criteria,
        vt1=vt1,
        vt2=vt2,
        zones=zones.three(vt1, vt2),
        training_zones=zones.five(bins, peak, vt1, vt2),
        stages=rows,
        fatmax=stages.fatmax(rows, graded) if graded else None,
        energy=energy.summarise(table, timeline, result.mass_kg, vt2),
        warnings=(*result.warnings, *_why_not_found(first, second)),
    )


def _with_users(
    result: Result, bins: Bins | None, first: Threshold | str, second: Threshold | str
) -> tuple[Threshold | str, Threshold | str]:
    """The user's thresholds replace ours, and remove one of ours that contradicts them."""
    vt1, vt2, top = result.choices.vt1_ml_min, result.choices.vt2_ml_min, result.peak.vo2_ml_min
    if max(vt1 or 0, vt2 or 0) >= top:
        raise InputError(
            f"A threshold must lie below the highest VO2, which is {top:.0f} mL/min in "
            f"{result.name}."
        )
    first = thresholds.given(bins, vt1) if vt1 else first
    second = thresholds.given(bins, vt2) if vt2 else second
    if isinstance(first, str) or isinstance(second, str) or first.vo2_ml_min < second.vo2_ml_min:
        return first, second
    if vt1:
        return first, "The bend that was found for VT2 lies below the VT1 that was set."
    return "The bend that was found for VT1 lies above the VT2 that was set.", second


def _why_not_found(first: Threshold | str, second: Threshold | str) -> Iterator[Notice]:
    if isinstance(first, str) and first == second:
        yield Notice("no_thresholds", first)
        return
    for code, found in (("no_vt1", first), ("no_vt2", second)):
        if isinstance(found, str):
            yield Notice(code, found)


def _why_unranked(result: Result) -> str:
    """The tables hold tests to exhaustion. Below a threshold, hard breathing is only nerves."""
    if result.verdict.lower_bound:
        return "the peak may have been missed"
    met = {sign.code for sign in result.criteria if sign.met}
    past_threshold = any(found and not found.set_by_user for found in (result.vt1, result.vt2))
    if result.effort == "max" or "heart_rate" in met or (met and past_threshold):
        return ""
    return "the test shows no sign of a maximal effort"


def ranked(result: Result) -> Result:
    """Adds the percentile, if the sex is known. It needs the final interval."""
    choices = result.choices
    if not (choices.sex and result.effort) or result.resting:
        return result

    def noted(notice: Notice) -> Result:
        return replace(result, warnings=(*result.warnings, notice))

    if reason := _why_unranked(result):
        return noted(Notice("no_percentile", f"There is no percentile, since {reason}."))
    if not (choices.age_years and isfinite(result.mass_kg)):
        message = "A percentile needs sex, age and body mass. Give --sex, --age and --mass."
        return noted(Notice("no_percentile", message))
    mode, vo2 = result.mode, result.likely_ml_min
    ml_kg_min, low, high = (
        v / result.mass_kg for v in (vo2, *(result.interval_ml_min or (vo2, vo2)))
    )
    ranking = norms.rank(
        ml_kg_min, (low, high), choices.sex, choices.age_years, mode or "treadmill"
    )
    if isinstance(ranking, Notice):
        return noted(ranking)
    return replace(result if mode else noted(_MODE_ASSUMED), ranking=ranking)
