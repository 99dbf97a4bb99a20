"""All the blows of a trace: the best of them, their repeatability, and the quiet breaths."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from math import isfinite, nan
from typing import Any

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.errors import Notice
from vo2mask.spirometry import exhalations
from vo2mask.spirometry.blow import FAULTS, Blow, curve, measure
from vo2mask.spirometry.exhalations import Span
from vo2mask.spirometry.trace import Trace

REPEATABLE_L = 0.15
_GRADES = (("A", 3, REPEATABLE_L), ("B", 2, REPEATABLE_L), ("C", 2, 0.2), ("D", 2, 0.25))
_BLOW_KEYS = (
    "time_zero_s pef_l_s fev1_l fvc_l fef25_75_l_s bev_l fet_s fivc_l "
    "fev1_acceptable fvc_acceptable faults"
).split()


@dataclass(frozen=True)
class Best:
    """The largest acceptable value or, if there is none, the largest of any."""

    value: float
    acceptable: int
    spread_l: float  # between the two largest acceptable values
    grade: str


@dataclass(frozen=True)
class Session:
    trace: Trace
    blows: list[Blow]
    breaths: list[Span]  # the exhalations that were not forced
    fev1: Best
    fvc: Best

    @property
    def complete(self) -> bool:
        return self.fev1.grade == self.fvc.grade == "A"

    @property
    def best_blow(self) -> Blow | None:
        """That with the largest sum of FEV1 and FVC, among the faultless ones if there are any."""
        whole = [blow for blow in self.blows if isfinite(blow.fev1_l + blow.fvc_l)]
        return max(whole, key=lambda b: (not b.faults, b.fev1_l + b.fvc_l), default=None)

    def summary(self) -> dict[str, Any]:
        good = [blow for blow in self.blows if blow.fev1_acceptable] or self.blows
        graded = min(self.fev1.acceptable, self.fvc.acceptable) >= 2
        return {
            "format": 1,
            "name": self.trace.name,
            "pef_l_s": series.highest(np.array([blow.pef_l_s for blow in good])),
            "fev1_l": self.fev1.value,
            "fvc_l": self.fvc.value,
            "fev1_fvc": self.fev1.value / self.fvc.value,
            "fef25_75_l_s": self.best_blow.fef25_75_l_s if self.best_blow else nan,
            "fev1_grade": self.fev1.grade,
            "fvc_grade": self.fvc.grade,
            "repeatable": {self.fev1.grade, self.fvc.grade} <= {"A", "B"} if graded else None,
            "blows": [{key: getattr(blow, key) for key in _BLOW_KEYS} for blow in self.blows],
            "quiet_breaths": len(self.breaths),
            "tidal_volume_l": series.median(
                np.array([exhalations.litres(self.trace, span) for span in self.breaths])
            ),
            "columns": self.trace.columns and asdict(self.trace.columns),
            "warnings": [*self.trace.warnings, *_warnings(self)],
        }


def analyze(trace: Trace) -> Session:
    spans = exhalations.find(trace)
    forced = _forced(trace, spans)
    blows = list(_with_repeated_ends([measure(trace, span) for span in forced]))
    return Session(
        trace,
        blows,
        [span for span in spans if span not in forced],
        _best([(blow.fev1_l, blow.fev1_acceptable) for blow in blows]),
        _best([(blow.fvc_l, blow.fvc_acceptable) for blow in blows]),
    )


def _forced(trace: Trace, spans: Sequence[Span]) -> list[Span]:
    """Those that are fast, or that peak at once, and are not dwarfed by the others."""
    sizes = {}
    for span in spans:
        volume_l = curve(trace, span)[2]
        flow_l_s = trace.smooth_l_s[span.first : span.last + 1]
        early = volume_l[flow_l_s.argmax()] < 0.2 * volume_l[-1] and volume_l[-1] > 0.8
        if volume_l[-1] > 0.3 and flow_l_s.max() > (0.5 if early else 1.5):
            sizes[span] = np.array([flow_l_s.max(), volume_l[-1]])
    largest = max(sizes.values(), key=np.prod, default=np.zeros(2))
    return [span for span, size in sizes.items() if (size > 0.2 * largest).all()]


def _with_repeated_ends(blows: Sequence[Blow]) -> Iterator[Blow]:
    """A blow without a plateau still counts if its FVC matches the largest before it."""
    largest_l = nan
    for blow in blows:
        if blow.fvc_l >= largest_l - REPEATABLE_L:
            blow = replace(blow, faults=tuple(f for f in blow.faults if f != "early_end"))
        largest_l = np.fmax(largest_l, blow.fvc_l)
        yield blow


def _best(values: Sequence[tuple[float, bool]]) -> Best:
    good = sorted((value for value, ok in values if ok and isfinite(value)), reverse=True)
    if not good:
        return Best(series.highest(np.array([value for value, _ in values])), 0, nan, "F")
    spread_l = good[0] - good[1] if len(good) > 1 else nan
    earned = (grade for grade, count, most in _GRADES if len(good) >= count and spread_l <= most)
    return Best(good[0], len(good), spread_l, next(earned, "E"))


def _warnings(session: Session) -> Iterator[Notice]:
    if not session.blows:
        yield Notice(
            "no_blow",
            "No forced blow was found. Exhalation must be positive: check the sign of the flow, "
            "or that the hoses reach the sensor the right way round.",
        )
        return
    for code, (label, remedy) in FAULTS.items():
        if numbers := [str(n) for n, blow in enumerate(session.blows, 1) if code in blow.faults]:
            which = f"Blow{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
            yield Notice(code, f"{which}: {label}. {remedy}")
    yield from _repeatability(session)
    if session.trace.period_s > 0.021:
        yield Notice(
            "slow_sampling",
            f"Flow was sampled at only {1 / session.trace.period_s:.0f} Hz, so PEF may be too "
            "low and time zero is rough. Spirometry needs 100 Hz.",
        )


def _repeatability(session: Session) -> Iterator[Notice]:
    both = {"FEV1": session.fev1, "FVC": session.fvc}
    if lacking := [name for name, best in both.items() if not best.acceptable]:
        yield Notice(
            "no_acceptable_blow",
            f"No blow is acceptable for {' or '.join(lacking)}. Any figure given comes from a "
            "faulty blow and may be far off. Blow again.",
        )
    elif (count := min(best.acceptable for best in both.values())) < 3:
        yield Notice("too_few_blows", f"Acceptable blows: {count} of the 3 that a test needs.")
    for name, best in both.items():
        if best.spread_l > REPEATABLE_L:
            yield Notice(
                "not_repeatable",
                f"The two largest {name} values differ by {best.spread_l:.2f} L, and should by "
                f"at most {REPEATABLE_L} L. Blow again, up to eight times in all.",
            )
