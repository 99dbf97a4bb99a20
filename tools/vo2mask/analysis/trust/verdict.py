"""Judges the measurement as good, doubtful or failed, and names the gravest cause."""

from collections.abc import Sequence
from dataclasses import dataclass

from vo2mask.analysis.result import Term, Verdict
from vo2mask.errors import Notice

_AIR = "Next time, record 90 s of room air before putting the mask on."
_SELF_CHECK = "Run the mask's self-check, and mend what it names."
# Warnings that bear on the verdict, gravest first: grade, cause and remedy
_BY_CODE = {
    "no_breaths": ("failed", "No breath was found.", "Check both hoses, and the mask's seal."),
    "tube_unknown": ("failed", "The tube's size is unknown.", "Run `vo2mask calibrate flow`."),
    "no_o2": ("failed", "There are no usable O2 readings.", f"{_SELF_CHECK} {_AIR}"),
    "too_short": ("failed", "The test is too short to have a peak.", "Record for longer."),
    "implausible": (
        "failed",
        "VO2 is higher than any athlete has reached.",
        "Check the body mass, the tube's size and the O2 sensor.",
    ),
    "no_baseline": ("doubtful", "There is no room air to set the O2 sensor against.", _AIR),
    "o2_drift": (
        "doubtful",
        "The O2 sensor read room air very differently after the test.",
        "Let it settle for ten minutes before a test, and keep it dry.",
    ),
    "rer_implausible": (
        "doubtful",
        "The CO2 sensor stopped seeing the breath.",
        "Check that it is dry and that breath reaches it.",
    ),
    "calibration_mismatch": (
        "doubtful",
        "A calibration of another mask was applied.",
        "Leave it out, or calibrate this mask.",
    ),
    "reverse_flow": ("doubtful", "Much air flowed backwards.", "Check that the valves close."),
    "slow_sampling": ("doubtful", "Pressure was sampled too slowly.", "Set the mask to 10 Hz."),
    "not_a_test": ("doubtful", "This is a spirometry recording.", "Use `vo2mask spirometry`."),
    "uncorrected": (
        "doubtful",
        "The uncorrected method ignores vapour, temperature and the O2 sensor's gain.",
        "Use the corrected method, except to compare with the prototype.",
    ),
}
_SIGNS = {"rer_implausible", "load_mismatch", "leak_suspected"}
_MOST_CLIPPED_PCT = 4.0


@dataclass(frozen=True)
class Finding:
    """A warning that bears on the verdict."""

    code: str
    cause: str
    remedy: str
    grade: str = "doubtful"

    @property
    def notice(self) -> Notice:
        return Notice(self.code, f"{self.cause} {self.remedy}")


def judge(
    findings: Sequence[Finding], warnings: Sequence[Notice], budget: Sequence[Term]
) -> Verdict:
    """Each of RER, load and leak raises a doubt. Two of them together fail the test."""
    codes = {notice.code for notice in warnings}
    listed = [
        Finding(code, cause, remedy, grade)
        for code, (grade, cause, remedy) in _BY_CODE.items()
        if code in codes
    ]
    if any(term.code == "flow_clipped" and term.percent > _MOST_CLIPPED_PCT for term in budget):
        cause = "Much of the flow at the peak lay beyond the pressure sensor's limit."
        listed.append(Finding("flow_clipped", cause, "Use a wider throat."))
    signs = [finding for finding in findings if finding.code in _SIGNS]
    if len(signs) >= 2:
        cause = " ".join(finding.cause for finding in signs)
        return Verdict("failed", cause, " ".join(finding.remedy for finding in signs))
    for grade in ("failed", "doubtful"):
        for finding in (*findings, *listed):
            if finding.grade == grade:
                return Verdict(grade, finding.cause, finding.remedy)
    return Verdict()
