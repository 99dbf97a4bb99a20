"""A guided test's step on the screen, and what a press means there."""

import gc

from micropython import const

from ..common import state, wire
from ..common.ondemand import forget
from ..drivers.buttons import LOWER, UPPER
from ..mask import Mask
from .pages import cell
from .screen import AMBER, BLUE, DARK, GREEN, WHITE, Screen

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
        self.title = self._answers = ""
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
        from .guide_words import words

        try:
            chosen = words(self.guide, self._question)
        finally:
            forget("guide_words", "screening", "wording")
        self.title, text, self._answers, self._refusal, texts = chosen
        self._texts = [screen.wrap(each) for each in texts or [text]]
        self._warns = bool(texts)
        self._worded = self._situation()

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
            screen.text(self._answers, 2, 119, AMBER)
            return None
        if guide.step == wire.STEP_RESULT:
            from . import result_page

            return result_page.draw(screen, guide, text if self._warns else None)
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
