"""Judges the measurement as good, doubtful or failed, and names the gravest cause."""

from collections.abc import Iterator, Sequence

from vo2mask.analysis.result import Verdict
from vo2mask.analysis.trust.classes import CLASSED, GRAVE, Finding
from vo2mask.errors import Notice

_SIGNS = {"rer_implausible", "load_mismatch", "leak_suspected"}


def of_warnings(warnings: Sequence[Notice]) -> Iterator[Finding]:
    """What the warnings mean for the verdict. One of an unknown kind raises a doubt."""
    codes = {notice.code for notice in warnings}
    yield from (finding for finding in GRAVE if finding.code in codes)
    for notice in warnings:
        if notice.code not in CLASSED:
            remedy = "Decide whether that bears on the result before you use it."
            yield Finding(notice.code, notice.message, remedy)


def judge(checked: Sequence[Finding], warned: Sequence[Finding]) -> Verdict:
    """Each of the checks of RER, load and leak raises a doubt. Two together fail the test."""
    findings = [*checked, *warned]
    low = any(finding.may_lose and finding.grade != "good" for finding in findings)
    signs = [finding for finding in checked if finding.code in _SIGNS]
    if len(signs) >= 2:
        cause = " ".join(finding.cause for finding in signs)
        remedy = " ".join(finding.remedy for finding in signs)
        return Verdict("failed", cause, remedy, lower_bound=low)
    for grade in ("failed", "doubtful"):
        for finding in findings:
            if finding.grade == grade:
                return Verdict(grade, finding.cause, finding.remedy, lower_bound=low)
    return Verdict()
