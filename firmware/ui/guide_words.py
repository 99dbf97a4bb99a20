"""Picks the words for a guided test's step. They are too many to keep in memory."""

from ..common import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..guide.steps import Guide

_YES_OR_NO = "Upper: yes   Lower: no"


def _screening(guide: Guide, page: int) -> tuple:
    """First who the test is for, then each question, then the reasons to stop."""
    from ..guide import screening

    plan, count = guide.plan, len(screening.QUESTIONS)
    if not page:
        loads = screening.loads(plan.protocol, plan.first / 10, plan.increment / 10)
        text = screening.wearer(guide.settings) + " " + loads
        refusal = "Who are you?", screening.NOT_ME
        return "This test is for", text, "Upper: not me   Lower: ok", refusal, []
    if page <= count:
        title = "Health check %d of %d" % (page, count)
        refusal = "No test today", screening.ANY_YES
        return title, screening.QUESTIONS[page - 1], _YES_OR_NO, refusal, []
    return "Stop at once for", screening.STOP_AT_ONCE, "Lower: go on", None, []


def words(guide: Guide, page: int) -> tuple:
    """Title, text, a question's answers, the alert if the upper button ends the test, warnings."""
    step, trainer = guide.step, guide.trainer_state()
    if step == wire.STEP_SCREENING:
        return _screening(guide, page)
    from ..guide import wording

    title, text = (
        wording.WORK[guide.plan.protocol] if step == wire.STEP_WORK else wording.STEPS[step]
    )
    if step == wire.STEP_CONSENT and guide.pedalling:
        title = guide.pedalling.trainer.name or title
    advice = guide.doubts if step == wire.STEP_RESULT else guide.advice
    warnings = [each for bit, each in enumerate(wording.ADVICE) if advice >> bit & 1]
    if trainer > wire.TRAINER_HELD:
        warnings.append(wording.TRAINER[trainer])
    return title, text, _YES_OR_NO if step == wire.STEP_CONSENT else "", None, warnings
