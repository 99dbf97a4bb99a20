"""A guided test's step on the screen, and what a press means there."""

import gc
import struct

from micropython import const

from ..common import state, wire
from ..common.ondemand import forget
from ..drivers.buttons import LOWER, UPPER
from ..mask import Mask
from .pages import cell, headline, number
from .screen import AMBER, BLUE, CENTRE, DARK, GREEN, GREY, WHITE, Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..guide.steps import Guide

_PLACE = const(0xFF)  # of a situation: its step and question
_TURN_S = const(4)  # for each of a result's doubts


class GuidePage:
    def __init__(self, mask: Mask, guide: Guide) -> None:
        self._mask = mask
        self.guide = guide
        self._question = 0  # counted from 1, after the page that says who the test is for
        self._worded = self._seen = 0
        self.title = self._hint = ""
        self._refusal: tuple[str, str] | None = (
            None  # the alert, if the upper button ends the test
        )
        self._texts: list[list[str]] = []
        self._warns = False

    def _situation(self) -> int:
        """All that the words depend on, in one number, since a tuple would be allocated."""
        guide = self.guide
        return guide.step | self._question << 4 | guide.trainer_state() << 8 | guide.advice << 12

    def outdated(self) -> bool:
        return self._worded != self._situation()

    def reword(self, screen: Screen) -> None:
        """Keeps only the words that are needed now."""
        gc.collect()
        from ..guide import wording

        guide = self.guide
        step, advice, trainer = guide.step, guide.advice, guide.trainer_state()
        self.title, text = wording.STEPS[step]
        self._refusal, self._hint = None, "Upper: yes   Lower: no"
        if step == wire.STEP_SCREENING:
            text = self._screening()
        elif step == wire.STEP_CONSENT and guide.pedalling:
            self.title = guide.pedalling.trainer.name or self.title
        elif step == wire.STEP_WORK:
            self.title, text = wording.WORK[guide.plan.protocol]
        elif step == wire.STEP_RESULT:
            advice = struct.unpack_from("<h", guide.result, 18)[0]
        warnings = [words for bit, words in enumerate(wording.ADVICE) if advice >> bit & 1]
        warnings += [wording.TRAINER[trainer]] * (trainer > wire.TRAINER_HELD)
        self._texts = [screen.wrap(each) for each in warnings or [text]]
        self._warns = bool(warnings)
        forget("wording")
        self._worded = self._situation()

    def _screening(self) -> str:
        from ..guide import wording

        plan, question, count = self.guide.plan, self._question, len(wording.QUESTIONS)
        if not question:
            self.title, self._hint = "This test is for", "Upper: not me   Lower: ok"
            self._refusal = "Who are you?", wording.NOT_ME
            loads = wording.loads(plan.protocol, plan.first / 10, plan.increment / 10)
            return wording.wearer(self._mask.settings) + " " + loads
        if question <= count:
            self.title += " %d of %d" % (question, count)
            self._refusal = "No test today", wording.ANY_YES
            return wording.QUESTIONS[question - 1]
        self.title, self._hint = "Stop at once for", "Lower: go on"
        return wording.STOP_AT_ONCE

    def clock(self) -> str:
        left_s = self.guide.left_s()
        if self.guide.step == wire.STEP_RESULT:
            return ""
        if left_s < 0:
            return "%d:%02d" % divmod(self.guide.seconds, 60)
        return "%d:%02d left" % divmod(left_s, 60)

    def asks(self) -> bool:
        return self.guide.step <= wire.STEP_CONSENT

    def draw(self, screen: Screen) -> str | None:
        """Returns the hint, or None for a question, which takes the whole screen."""
        guide = self.guide
        if self.outdated():  # within the last few ms
            self.reword(screen)
        self._seen = self._worded & _PLACE
        text = self._texts[guide.seconds // _TURN_S % len(self._texts)]
        colour = AMBER if self._warns else WHITE
        if self.asks():
            screen.message(self.title, " ".join(text), BLUE)
            screen.text(self._hint, 2, 119, AMBER)
            return None
        if guide.step == wire.STEP_RESULT:
            return self._draw_result(screen, text)
        screen.paragraph(text, 23, colour)
        if guide.load:
            self._draw_load(screen)
        elif guide.length_s:
            screen.box(2, 104, 236, 8, DARK)
            screen.box(2, 104, 236 * guide.seconds // guide.length_s, 8, GREEN)
        if guide.drives():
            return "Any button: stop"
        return "Lower: finish" if guide.step == wire.STEP_WORK else "Lower: skip"

    def _draw_load(self, screen: Screen) -> None:
        bike, readings = self.guide.plan.bike, self._mask.state.readings
        decimals = 0 if bike else 1
        screen.box(0, 64, 240, 1, DARK)
        cell(screen, 0, 70, "Target", self.guide.load / 10, decimals, BLUE)
        measured = readings[state.POWER if bike else state.SPEED]
        cell(screen, 1, 70, "Watts" if bike else "km/h", measured, decimals)
        cell(screen, 2, 70, "Heart", readings[state.HEART], 0)

    def _draw_result(self, screen: Screen, warning: list[str]) -> str:
        """Leads with the likely value, as the report does. Returns the hint."""
        guide, plan = self.guide, self.guide.plan
        packed = struct.unpack_from("<6h", guide.result, 8)
        read, centi_kg, heart, load = (wire.NAN if n == wire.MISSING else n for n in packed[:4])
        advice = packed[-1]
        scale, decimals, unit = (
            (100 / centi_kg, 1, "mL/kg/min") if centi_kg > 0 else (1, 0, "mL/min")
        )
        colour = GREEN
        if advice & (wire.DOUBTS | wire.MADE_UP):
            colour = AMBER
        elif plan.resting or advice & (wire.UNCALIBRATED | wire.NO_CLOSING_AIR):
            colour = WHITE
        name = "VO2max" if plan.ramp else "VO2"
        headline(screen, number(guide.likely * scale, decimals), name, unit, colour)
        if self._warns:
            screen.paragraph(warning, 78, AMBER)
        elif plan.resting:  # Weir's formula, at an RER of 0.85
            screen.text("Roughly %s kcal a day" % number(7.03 * read, 0), 120, 86, GREY, CENTRE)
        else:
            cell(screen, 0, 75, "mL/min", read, 0)
            cell(screen, 1, 75, "Watts" if plan.bike else "km/h", load / 10, 0 if plan.bike else 1)
            cell(screen, 2, 75, "Heart", heart, 0)
        if advice & wire.UNCALIBRATED and read > 0:
            return "Read %s   Lower: done" % number(read * scale, decimals)
        return "Lower: done"

    def press(self, button: int) -> None:
        """It counts only for what has been on the screen."""
        guide = self.guide
        if self._seen != self._situation() & _PLACE:
            return
        if self._refusal and button == UPPER:
            self._mask.stop_test()
            self._mask.alert(*self._refusal)
        elif self._refusal:
            self._question += 1
        elif guide.step == wire.STEP_CONSENT or button == LOWER:
            guide.advance(guide.step, button == UPPER)
