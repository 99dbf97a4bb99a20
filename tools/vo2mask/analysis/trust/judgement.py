"""Puts the checks of a finished result together into its warnings and its verdict."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isfinite, nan

from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.physiology import effort
from vo2mask.analysis.physiology.ramp import Ramp
from vo2mask.analysis.result import NOT_FOUND, Result
from vo2mask.analysis.trust import (
    course,
    fading,
    hardest_work,
    leaks,
    load,
    mask_doubts,
    roughness,
    screening,
    uncertainty,
    verdict,
)
from vo2mask.analysis.trust.classes import TABLE_REMEDIES, UNBOUNDED, Finding
from vo2mask.errors import Notice
from vo2mask.recording import Recording

_MOST_MISSING = 0.1
_MOST_CLIPPED_PCT = 4.0
_O2_GAPS = Finding(
    "o2_gaps", "O2 readings are missing for much of the test.", "Check the O2 sensor's cable."
)
_CLIPPED = Finding(
    "flow_clipped",
    "Much of the flow at the peak lay beyond the pressure sensor's limit.",
    "Use a wider throat.",
)
_BENT_BY_LEAK = Notice(
    "no_thresholds",
    "A leak bends the curves as a threshold does, so the two cannot be told apart.",
)


def judged(result: Result, earlier: Iterable[Finding]) -> Result:
    """`earlier` is what the stages before this one found."""
    checked, warned = list(earlier), list(verdict.of_warnings(result.warnings))
    if isfinite(result.peak.vo2_ml_min) and result.method != "uncorrected":
        timeline = Timeline(result.breaths)
        result, found = _checked(result, timeline)
        checked = [*found, *checked]
        warned += _by_size(result, timeline)
    if isinstance(result.source, Recording):
        checked += mask_doubts.stored(result.source, result.resting)
        result = _with_calibrations(result, result.source)
    else:
        checked, warned = _for_table(checked), _for_table(warned)
    judgement = verdict.judge(checked, warned)
    result = _opened(result, max((each.may_lose for each in (*checked, *warned)), default=0))
    made_up = [notice for notice in result.warnings if notice.code in ("demo", "emulated")]
    # Where flow was lost, what follows the last breath that was seen is not the closing air.
    moot = "closing_air_unused" if any(each.code == "peak_missed" for each in checked) else None
    rest = [notice for notice in result.warnings if notice not in made_up and notice.code != moot]
    return replace(
        _without_sign(result, "plateau") if judgement.lower_bound and result.criteria else result,
        warnings=(*made_up, *(finding.notice for finding in checked), *rest),
        verdict=roughness.noted(judgement, result),
    )


def _checked(result: Result, timeline: Timeline) -> tuple[Result, list[Finding]]:
    gridded = course.of(result.breaths, timeline)
    leak = None if result.resting else leaks.find(gridded)
    from_s = leak.from_s if leak else nan
    fit, mismatch = load.check(gridded, result.mass_kg, from_s)
    if mismatch and result.load_source == "planned":
        cause = f"{mismatch.cause} The planned load may not have been followed."
        mismatch = replace(mismatch, cause=cause, grade="doubtful")
    result = replace(result, load_fit=fit, leak_from_s=from_s)
    rer = next(screening.rer(result.breaths, timeline, result.peak, bool(result.ramp_s)), None)
    found = [screening.impossible_vo2(result), rer, mismatch, leak and leak.finding]
    if not result.resting:
        found.append(hardest_work.check(result, timeline))
    if isinstance(result.source, Recording) and not any(found):
        found.append(fading.check(result, gridded))
    result = _with_leak(result, leak) if leak else result
    return _without_sign(result, "rer") if rer else result, [each for each in found if each]


def _by_size(result: Result, timeline: Timeline) -> Iterator[Finding]:
    """These have warnings of their own already, which are harmless while they stay small."""
    gaps = any(notice.code == _O2_GAPS.code for notice in result.warnings)
    if gaps and timeline.share(~(result.breaths.vo2_ml_min > 0)) > _MOST_MISSING:
        yield _O2_GAPS
    if any(t.code == _CLIPPED.code and t.percent > _MOST_CLIPPED_PCT for t in result.budget):
        yield _CLIPPED


def _for_table(findings: Sequence[Finding]) -> list[Finding]:
    return [replace(f, remedy=TABLE_REMEDIES.get(f.code, f.remedy)) for f in findings]


def _with_calibrations(result: Result, recording: Recording) -> Result:
    if not result.budget:
        return result
    budget = [term for term in result.budget if term.code != "leak"]  # which is not the mask's
    return replace(
        result,
        calibrations=uncertainty.calibration_steps(recording, budget),
        next_calibration=uncertainty.next_calibration(recording, budget),
    )


def _opened(result: Result, may_lose: float) -> Result:
    """The interval reaches up by what may have been lost, as far as anyone's VO2 does."""
    if not (may_lose and result.interval_ml_min):
        return result
    (low, high), most = result.interval_ml_min, result.humanly_possible_ml_min
    opened = most if may_lose == UNBOUNDED else min(high / (1 - may_lose), most)
    return replace(result, interval_ml_min=(low, max(high, opened)))


def _without_sign(result: Result, code: str) -> Result:
    """What a faulty measurement shows is no sign of a maximal effort."""
    signs = tuple(replace(s, met=None) if s.code == code else s for s in result.criteria)
    ramp = Ramp(*result.ramp_s) if result.ramp_s else None
    return replace(result, criteria=signs, effort=effort.verdict(signs, ramp))


def _with_leak(result: Result, leak: leaks.Leak) -> Result:
    """Only the user's own thresholds stand."""
    term = leak.term
    if not isinstance(result.source, Recording):
        term = replace(term, remedy=TABLE_REMEDIES[leak.finding.code])
    result = replace(result, budget=uncertainty.ranked([*result.budget, term]))
    if result.choices.vt1_ml_min or result.choices.vt2_ml_min:
        return result
    warnings = (*(n for n in result.warnings if n.code not in NOT_FOUND), _BENT_BY_LEAK)
    return replace(result, vt1=None, vt2=None, zones=(), training_zones=(), warnings=warnings)
