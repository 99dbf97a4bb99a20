"""Picks the words for a guided test's step. They are too many to keep in memory."""

from ..common import wire
from ..guide import wording

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..guide.steps import Guide

_YES_OR_NO = "Upper: yes   Lower: no"


def _screening(guide: Guide, page: int) -> tuple:
    """First who the test is for, then each question, then the reasons to stop."""
    plan, count = guide.plan, len(wording.QUESTIONS)
    if not page:
        loads = wording.loads(plan.protocol, plan.first / 10, plan.increment / 10)
        text, refusal = (
            wording.wearer(guide.settings) + " " + loads,
            ("Who are you?", wording.NOT_ME),
        )
        return "This test is for", text, "Upper: not me   Lower: ok", refusal
    if page <= count:
        title = "%s %d of %d" % (wording.STEPS[wire.STEP_SCREENING][0], page, count)
        return title, wording.QUESTIONS[page - 1], _YES_OR_NO, ("No test today", wording.ANY_YES)
    return "Stop at once for", wording.STOP_AT_ONCE, "Lower: go on", None


def words(guide: Guide, page: int) -> tuple:
    """Title, text, a question's answers, and the alert if the upper button ends the test."""
    step = guide.step
    if step == wire.STEP_SCREENING:
        return _screening(guide, page)
    title, text = (
        wording.WORK[guide.plan.protocol] if step == wire.STEP_WORK else wording.STEPS[step]
    )
    if step == wire.STEP_CONSENT and guide.pedalling:
        title = guide.pedalling.trainer.name or title
    return title, text, _YES_OR_NO if step == wire.STEP_CONSENT else "", None


def warnings(guide: Guide) -> list[str]:
    trainer = guide.trainer_state()
    advice = guide.doubts if guide.step == wire.STEP_RESULT else guide.advice
    texts = [text for bit, text in enumerate(wording.ADVICE) if advice >> bit & 1]
    return texts + [wording.TRAINER[trainer]] if trainer > wire.TRAINER_HELD else texts
