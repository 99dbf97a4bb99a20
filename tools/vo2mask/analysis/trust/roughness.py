"""Says when a sound measurement is still only rough, and what would help most."""

from dataclasses import replace

from vo2mask.analysis.result import Result, Verdict
from vo2mask.recording import Recording

_NEEDED = ("gas", "bag")  # each of these removes a bias
_AT_REST = (
    "The checks found no fault, but quiet breaths do not flush the mask's sensors well.",
    "Use it as an estimate only, and compare it only with results of the same mask.",
)


def noted(verdict: Verdict, result: Result) -> Verdict:
    """A graver verdict keeps its own cause and remedy."""
    lacking = [step.code for step in result.calibrations if step.code in _NEEDED and not step.done]
    if result.resting and isinstance(result.source, Recording):
        cause, remedy = _AT_REST
    elif lacking and (step := result.next_calibration):
        names = " and ".join(lacking) + " calibration" + "s" * (len(lacking) > 1)
        cause = f"The checks found no fault, but the mask lacks its {names}."
        remedy = f"Run `vo2mask calibrate {step.code}`, the one calibration that would help most."
    else:
        return verdict
    if verdict.grade != "good":
        return replace(verdict, rough=True)
    return replace(verdict, rough=True, cause=cause, remedy=remedy)
