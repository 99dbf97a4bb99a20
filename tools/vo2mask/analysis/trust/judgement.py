"""Puts the checks of a finished result together into its warnings and its verdict."""

from collections.abc import Iterable
from dataclasses import replace
from math import isfinite, nan

from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology import effort
from vo2mask.analysis.physiology.ramp import Ramp
from vo2mask.analysis.result import NOT_FOUND, Result
from vo2mask.analysis.trust import course, leaks, load, screening, uncertainty, verdict
from vo2mask.analysis.trust.verdict import Finding
from vo2mask.errors import Notice
from vo2mask.recording import Recording

_MOST_MISSING = 0.1
_O2_GAPS = Finding(
    "o2_gaps",
    "O2 readings are missing for much of the test, so its true peak may be among them.",
    "Check the O2 sensor's cable.",
)
_BENT_BY_LEAK = Notice(
    "no_thresholds",
    "A leak bends the curves as a threshold does, so the two cannot be told apart.",
)


def judged(result: Result, earlier: Iterable[Finding]) -> Result:
    """`earlier` is what the stages before this one found."""
    findings, silent = list(earlier), []
    if isfinite(result.peak.vo2_ml_min) and result.method != "uncorrected":
        timeline = Timeline(result.breaths)
        result, found = _against_the_work(result, timeline)
        rer = list(screening.rer(result.breaths, timeline, result.peak, bool(result.ramp_s)))
        result = _without_sign(result, "rer") if rer else result
        findings = [*rer, *found, *findings]
        gaps = any(notice.code == _O2_GAPS.code for notice in result.warnings)
        if gaps and timeline.share(~(result.breaths.vo2_ml_min > 0)) > _MOST_MISSING:
            silent.append(_O2_GAPS)
    if isinstance(result.source, Recording) and result.budget:
        steps = uncertainty.calibration_steps(result.source, result.budget)
        result = replace(result, calibrations=steps)
    made_up = [notice for notice in result.warnings if notice.code in ("demo", "emulated")]
    rest = [notice for notice in result.warnings if notice not in made_up]
    judgement = verdict.judge([*findings, *silent], result.warnings, result.budget)
    rough = any(step.code in ("gas", "bag") and not step.done for step in result.calibrations)
    return replace(
        result,
        warnings=(*made_up, *(finding.notice for finding in findings), *rest),
        verdict=replace(judgement, rough=rough),
    )


def _without_sign(result: Result, code: str) -> Result:
    """What a faulty measurement shows is no sign of a maximal effort."""
    signs = tuple(replace(s, met=None) if s.code == code else s for s in result.criteria)
    ramp = Ramp(*result.ramp_s) if result.ramp_s else None
    return replace(result, criteria=signs, effort=effort.verdict(signs, ramp))


def _against_the_work(result: Result, timeline: Timeline) -> tuple[Result, list[Finding]]:
    gridded = course.of(result.breaths, timeline)
    leak = leaks.find(gridded)
    from_s = leak.from_s if leak else nan
    fit, mismatch = load.check(gridded, result.mass_kg, from_s)
    if mismatch and result.load_source == "planned":
        remedy = f"Check that the planned load was really followed. {mismatch.remedy}"
        mismatch = replace(mismatch, remedy=remedy, grade="doubtful")
    result = replace(result, load_fit=fit, leak_from_s=from_s)
    result = _with_leak(result, leak) if leak else result
    return result, [finding for finding in (mismatch, leak and leak.finding) if finding]


def _with_leak(result: Result, leak: leaks.Leak) -> Result:
    """The interval reaches up by what was lost. Only the user's own thresholds stand."""
    low, high = result.interval_ml_min or (nan, nan)
    result = replace(
        _without_sign(result, "plateau"),
        budget=uncertainty.ranked([*result.budget, leak.term]),
        interval_ml_min=(low, high / (1 - leak.most_loss)),
    )
    if result.choices.vt1_ml_min or result.choices.vt2_ml_min:
        return result
    warnings = (*(n for n in result.warnings if n.code not in NOT_FOUND), _BENT_BY_LEAK)
    return replace(result, vt1=None, vt2=None, zones=(), training_zones=(), warnings=warnings)
