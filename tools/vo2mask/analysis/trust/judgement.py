"""Puts the checks of a finished result together into its warnings and its verdict."""

from collections.abc import Iterable
from dataclasses import replace
from math import isfinite, nan

from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology import effort
from vo2mask.analysis.physiology.ramp import Ramp
from vo2mask.analysis.result import Result
from vo2mask.analysis.trust import course, leaks, load, screening, uncertainty, verdict
from vo2mask.analysis.trust.verdict import Finding
from vo2mask.recording import Recording

_MOST_MISSING = 0.1
_O2_GAPS = Finding(
    "o2_gaps",
    "O2 readings are missing for much of the test, so its true peak may be among them.",
    "Check the O2 sensor's cable.",
)


def judged(result: Result, earlier: Iterable[Finding]) -> Result:
    """`earlier` is what the stages before this one found."""
    findings, silent = list(earlier), []
    if isfinite(result.peak.vo2_ml_min) and result.method != "uncorrected":
        timeline = Timeline(result.breaths)
        result, found = _against_the_work(result, timeline)
        rer = list(screening.rer(result.breaths, timeline, result.peak, bool(result.ramp_s)))
        result = _without_rer_as_a_sign(result) if rer else result
        findings = [*rer, *found, *findings]
        gaps = any(notice.code == _O2_GAPS.code for notice in result.warnings)
        if gaps and timeline.share(~(result.breaths.vo2_ml_min > 0)) > _MOST_MISSING:
            silent.append(_O2_GAPS)
    if isinstance(result.source, Recording) and result.budget:
        steps = uncertainty.calibration_steps(result.source, result.budget)
        result = replace(result, calibrations=steps)
    made_up = [notice for notice in result.warnings if notice.code in ("demo", "emulated")]
    rest = [notice for notice in result.warnings if notice not in made_up]
    return replace(
        result,
        warnings=(*made_up, *(finding.notice for finding in findings), *rest),
        verdict=verdict.judge([*findings, *silent], result.warnings, result.budget),
    )


def _without_rer_as_a_sign(result: Result) -> Result:
    signs = tuple(replace(s, met=None) if s.code == "rer" else s for s in result.criteria)
    ramp = Ramp(*result.ramp_s) if result.ramp_s else None
    return replace(result, criteria=signs, effort=effort.verdict(signs, ramp))


def _against_the_work(result: Result, timeline: Timeline) -> tuple[Result, list[Finding]]:
    gridded = course.of(result.breaths, timeline)
    leak = leaks.find(gridded)
    from_s = leak.from_s if leak else nan
    fit, mismatch = load.check(gridded, result.mass_kg, from_s)
    result = replace(result, load_fit=fit, leak_from_s=from_s)
    if leak:
        budget = uncertainty.ranked([*result.budget, leak.term])
        interval = uncertainty.interval(result.peak.vo2_ml_min, budget)
        result = replace(result, budget=budget, interval_ml_min=interval)
    return result, [finding for finding in (mismatch, leak and leak.finding) if finding]
