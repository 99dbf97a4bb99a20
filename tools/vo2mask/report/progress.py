"""Several tests of one person: each change, and whether it exceeds the noise."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from math import hypot, isfinite, sqrt

from vo2mask.analysis import Result, analyze
from vo2mask.analysis.physiology.findings import Threshold
from vo2mask.analysis.result import Peak
from vo2mask.recording import Meta, Recording
from vo2mask.report import people

# Standard deviations in per cent. docs/reference/progress.md gives their grounds.
_DAY_TO_DAY, _READING_A_THRESHOLD = 3.0, 8.0
# One instrument repeats these errors in every test, so only this share of each stays in a change.
_STAYS = dict.fromkeys(("instrument", "flow", "o2_linearity", "lingering", "co2"), 0.0)
_STAYS["o2_warmth"] = 1 / 3  # the cell is the same, but it warms more on a cold day
_BY_THE_USER = ("given", "altitude")  # sources of the air pressure
_FINDINGS: dict[str, Callable[[Result], Peak | Threshold | None]] = {
    "peak": lambda result: result.peak,
    "vt1": lambda result: result.vt1,
    "vt2": lambda result: result.vt2,
}


@dataclass(frozen=True)
class Change:
    """Of one finding, since the test with this number. `percent` is of the likely VO2."""

    since: int
    percent: float
    noise_percent: float  # chance stays within this 19 times in 20
    power_w: float
    speed_km_h: float
    differs: str | None  # the "instrument" or its "calibration", which widens the noise
    by_effort: bool = False  # the lower of two peaks was not shown to be maximal

    @property
    def real(self) -> bool:
        return abs(self.percent) > self.noise_percent and not self.by_effort


def counts(result: Result) -> bool:
    """Whether a change may be measured from or to this test."""
    sound = result.verdict.grade != "failed" and not result.verdict.lower_bound
    return sound and isfinite(result.likely_ml_min)


def headline(result: Result) -> float:
    """What a test leads with: resting energy in kcal/day, or else VO2max in mL/min."""
    return result.likely_resting_kcal_per_day if result.resting else result.likely_ml_min


def alike(results: Sequence[Result]) -> dict[int, tuple[int, Result]]:
    """Tests worked out again with calibrations that their mask had only at another test.

    Otherwise the bias that a calibration takes off would show as a loss of fitness. Each is
    given by its place, with the number of the test that lent its calibration.
    """
    found = {}
    for n, result in enumerate(results):
        lenders = [k for k, other in enumerate(results) if _can_lend(other, result)]
        if lenders:
            best = max(lenders, key=lambda k: (len(_done(results[k])), -abs(k - n)))
            again = _calibrated_as(result, results[best])
            if again.verdict.grade != "failed" and isfinite(again.likely_ml_min):
                found[n] = best + 1, again
    return found


def _meta(result: Result) -> Meta | None:
    return result.source.meta if isinstance(result.source, Recording) else None


def _done(result: Result) -> set[str]:
    return {step.code for step in result.calibrations if step.done}


def _can_lend(lender: Result, result: Result) -> bool:
    usable = result.verdict.grade != "failed" and result.method == "corrected"
    return usable and _instrument(lender) == _instrument(result) and _done(lender) > _done(result)


def _calibrated_as(result: Result, lender: Result) -> Result:
    """Only the scale changes: thresholds keep the loads and heart rates of the test's report."""
    source, lent, measured = result.source, _meta(lender), result.measurement
    assert isinstance(source, Recording) and lent
    again = analyze(
        replace(source, meta=replace(source.meta, calibration=lent.calibration)),
        mass_kg=result.mass_kg if isfinite(result.mass_kg) else None,
        pressure_hpa=measured.pressure_hpa if measured.pressure_source in _BY_THE_USER else None,
        **vars(replace(result.choices, vt1_ml_min=None, vt2_ml_min=None)),
    )
    kept = ("source", "verdict", "budget", "interval_ml_min")
    share = again.likely_ml_min / result.peak.vo2_ml_min
    return replace(result, likely_share=share, **{name: getattr(again, name) for name in kept})


def changes(results: Sequence[Result]) -> list[dict[str, Change]]:
    """For each test, against the latest earlier one of its kind that has the same finding."""
    found: list[dict[str, Change]] = [{} for _ in results]
    kinds = _kinds(results)
    for name, finding in _FINDINGS.items():
        latest: dict[Hashable, int] = {}
        for n, kind in kinds.items():
            if finding(results[n]):
                if kind in latest:
                    found[n][name] = _change(results, latest[kind], n, name)
                latest[kind] = n
    return found


def overall(results: Sequence[Result]) -> tuple[int, Change] | None:
    """The number of the last test that has a change, and its change since the first like it."""
    kinds = _kinds(results)
    for last, kind in reversed(kinds.items()):
        first = next(n for n in kinds if kinds[n] == kind)
        if first < last:
            return last + 1, _change(results, first, last, "peak")
    return None


def _kinds(results: Sequence[Result]) -> dict[int, Hashable]:
    """A ride is not set against a run, a ramp against rest, or one person against another."""
    strangers = people.strangers(results)
    return {
        n: (result.mode, result.ramp_s is not None, result.resting, strangers[n])
        for n, result in enumerate(results)
        if counts(result)
    }


def _change(results: Sequence[Result], earlier: int, later: int, name: str) -> Change:
    before, after = results[earlier], results[later]
    old, new = (_FINDINGS[name](result) or Peak() for result in (before, after))
    differs = _difference(before, after)
    stays = {} if differs else _STAYS
    errors = (stays.get(term.code, 1) * term.percent for term in (*before.budget, *after.budget))
    if isinstance(old, Threshold) and isinstance(new, Threshold):
        ratio = after.likely_share * new.vo2_ml_min / (before.likely_share * old.vo2_ml_min)
        person, by_effort = hypot(_reading_error(old), _reading_error(new)), False
    else:
        ratio = headline(after) / headline(before)
        lower = after if ratio < 1 else before
        person, by_effort = sqrt(2) * _DAY_TO_DAY, lower.effort == "peak" and bool(lower.ramp_s)
    return Change(
        earlier + 1,
        100 * (ratio - 1),
        1.96 * hypot(person, *errors),
        new.power_w - old.power_w,
        new.speed_km_h - old.speed_km_h,
        differs,
        by_effort,
    )


def _reading_error(threshold: Threshold) -> float:
    """Larger where the methods disagree, since the next test may follow another of them."""
    low, high = threshold.spread_ml_min
    return max(_READING_A_THRESHOLD, 100 * (high - low) / 2 / threshold.vo2_ml_min)


def _difference(old: Result, new: Result) -> str | None:
    if _instrument(old) != _instrument(new):
        return "instrument"
    before, after = _meta(old), _meta(new)
    return "calibration" if before and after and before.calibration != after.calibration else None


def _instrument(result: Result) -> object:
    """Tables do not name their cart, and are taken to share one."""
    meta = _meta(result)
    return meta and (meta.mask_id, meta.tube)
