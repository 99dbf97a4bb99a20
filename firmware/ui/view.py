"""Decides what is on the screen, and what a button press means there."""

import asyncio
import gc
import time

from micropython import const

from ..commands.dispatch import prepared
from ..common import clock, wire
from ..common.ondemand import forget
from ..drivers import faults
from ..drivers.buttons import BOTH, HELD, LOWER, UPPER, Buttons
from ..mask import Mask
from . import pages
from .screen import AMBER, BLUE, GREY, Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .guide_page import GuidePage

# Pages by number. Those after the sensors are left out during a test.
_STEP = const(-1)  # of a guided test
_SENSORS = const(3)
_MASS = const(5)
_SYRINGE = const(6)
_GUIDED = const(7)

_STATUS_ROWS = const(18)
_TITLE = const(0)  # of an alert
_ALERT_MS = const(8000)
_PATIENCE_TRIES = const(20)
_ASK_MS = const(30_000)
_EDIT_MS = const(4000)
_QUICK_MS = const(400)  # the syringe's volume is watched as it grows


class View:
    def __init__(self, mask: Mask, screen: Screen, buttons: Buttons) -> None:
        self._mask = mask
        self.screen = screen
        self.buttons = buttons
        self._armed = False
        self._page = _SENSORS
        self._shown: object = None  # the request or alert that the wearer can see right now
        self._shown_at = self._pressed_at = time.ticks_ms()
        self._test = self._step = self._turns = 0
        self._guided: GuidePage | None = None
        self._stale = True
        self.draft_kg: int | None = None
        self._notice: tuple[str, str] | None = ("Starting", "")
        self.off_wanted = False

    async def run(self) -> None:
        """A command may hold the memory that a page needs. Only a lasting lack is a crash."""
        failed_at, failures = time.ticks_ms(), 0
        while True:
            try:
                await self.show()
            except MemoryError:
                failures = failures + 1 if clock.since(failed_at) < 2000 else 1
                if failures > _PATIENCE_TRIES:
                    raise
            failed_at, self._stale = time.ticks_ms(), True
            self.screen.clear()
            await asyncio.sleep_ms(500)

    async def show(self) -> None:
        beat = painted = time.ticks_ms()
        second = 0
        while True:
            self._follow()
            guided = self._guided
            if guided and guided.outdated() and not self.off_wanted:
                await self._mask.flow.inhale(500)  # the words come from flash
                guided.reword(self.screen)
                self._stale = True
            due = beat != self._mask.gas.beat
            quick = self._page == _SYRINGE and clock.since(painted) > _QUICK_MS
            if self.off_wanted:
                self.screen.panel.stop()
            elif due or quick or self._stale or self._cover() is not self._shown:
                beat, painted, self._stale = self._mask.gas.beat, time.ticks_ms(), False
                await self._paint()
            elif guided and second != guided.guide.seconds:
                second = guided.guide.seconds
                if not (self._shown or self._armed or self._notice or guided.asks()):
                    self._status()
                    await self.screen.paint(self._mask.flow.slot, _STATUS_ROWS)
            await asyncio.sleep_ms(100)

    def announce(self, notice: tuple[str, str] | None) -> None:
        """Show a title and a text in place of the pages, until this is called with None."""
        self._notice, self._stale = notice, True

    def _cover(self) -> object:
        """What hides the page, if anything."""
        mask = self._mask
        if self._armed:
            return None
        return mask.asking or (mask.alerts[0] if mask.alerts else None)

    def _follow(self) -> None:
        """What happens without a press."""
        mask = self._mask
        if self._test != mask.logbook.number:
            self._test = mask.logbook.number
            self._page, self._stale = 0, True
        self._follow_guide()
        if self.draft_kg and clock.since(self._pressed_at) > _EDIT_MS:
            self._save_mass()
        if mask.asking and not mask.asking.open:
            mask.asking = None
        if self._shown is None or self._shown is not self._cover():
            return
        age = clock.since(self._shown_at)
        if mask.asking:
            if age > _ASK_MS:
                self._answer(False)
        elif mask.alerts[0][_TITLE] == faults.STALE_AIR and not self._test:
            if not mask.state.air_is_stale():
                mask.state.flag(wire.STALE_AIR, False)
                mask.alerts.pop(0)
        elif age > _ALERT_MS:
            mask.alerts.pop(0)

    def _follow_guide(self) -> None:
        """Each new step brings its page to the front, and so does the test's end."""
        guide = self._mask.guide
        step = guide.step if guide and not self._mask.starting else 0
        if not (guide and step):
            self._guided = None
        elif not self._guided or self._guided.guide is not guide:
            gc.collect()
            from .guide_page import GuidePage

            forget("guide_page")
            self._guided, self._step = GuidePage(self._mask, guide), 0
        if step != self._step:
            self._step, self._page, self._stale = step, _STEP if step else 0, True

    def _status(self) -> None:
        guided = self._guided
        words = (guided.title, guided.clock()) if guided else ()
        pages.status(self.screen, self._mask, *words)

    async def _paint(self) -> None:
        mask, screen = self._mask, self.screen
        await mask.flow.slot()
        cover, hint = self._cover(), None
        if self._armed:
            screen.message("Let go to %s" % ("stop" if mask.testing() else "start"), "", BLUE)
        elif mask.asking:
            text = "A computer or phone wants your stored tests or settings."
            screen.message("Allow this connection?", text, BLUE)
            screen.text("Upper: yes   Lower: no", 2, 119, AMBER)
        elif mask.alerts:
            title, text = mask.alerts[0]
            screen.message(title, text, AMBER)
            if not pages.warns_of_load(screen, mask):
                screen.text("Any button: go on", 2, 119, GREY)
        elif self._notice:
            title, text = self._notice
            screen.message(title, text, BLUE)
        elif self._page == _STEP and self._guided:
            hint = self._guided.draw(screen)
        elif self._page <= _SENSORS:
            from . import live_pages

            hint = live_pages.ALL[self._page](screen, mask)
        else:
            from . import setup_pages

            page = setup_pages.ALL[self._page - _SENSORS - 1]
            hint = page(screen, mask, self._turns if self._page == _GUIDED else self.draft_kg)
        if hint is not None:
            await mask.flow.slot()
            self._status()
            # Clipping lasts for most of a hard test, and would hide how to stop it.
            pages.footer(screen, mask, hint, wire.CO2_CLIPPED * (self._page == _STEP))
        if not 0 <= self._page <= _SENSORS:
            forget("live_pages")
        if cover or self._page != _SYRINGE:  # loading it anew would disturb a stroke
            forget("setup_pages", "screening")
        await screen.paint(mask.flow.slot)
        if cover is not self._shown:
            self._shown, self._shown_at = cover, time.ticks_ms()

    def poll(self) -> None:
        button = self.buttons.poll(bool(self.draft_kg))
        guide = self._mask.guide
        if guide and guide.drives() and self.buttons.take():
            guide.advance(wire.STEP_WORK)
        if self._armed != self.buttons.armed:
            self._armed = self.buttons.armed
            self._stale = True
        if button:
            self._press(button)

    def _press(self, button: int) -> None:
        mask = self._mask
        self._pressed_at = time.ticks_ms()
        self._stale = True
        if button == BOTH:
            asyncio.create_task(mask.restart())
        elif button == LOWER | HELD and mask.testing():
            mask.stop_test()
        elif button == LOWER | HELD:
            asyncio.create_task(self._start(self._page == _GUIDED))
        elif button == UPPER | HELD:
            self.off_wanted = not mask.testing()  # a brush against it must not end a test
        elif self._cover():
            if self._shown is self._cover():  # a press answers only what could be seen
                self._answer(button == UPPER)
        elif self.draft_kg:
            self.draft_kg = max(20, min(250, self.draft_kg + (1 if button == UPPER else -1)))
        elif self._guided and (button == LOWER or self._guided.asks()):
            if self._page == _STEP:
                self._guided.press(button)
            self._page = _STEP
        elif button == UPPER:
            last = _SENSORS if self._test or self._guided else _GUIDED
            self._page = self._page + 1 if self._page < last else _STEP if self._guided else 0
        elif self._page == _MASS:
            self.draft_kg = round(mask.settings["mass_kg"] or 70)
        elif self._page == _GUIDED:
            self._turns += 1
        elif self._page <= _SENSORS and not self._test:
            self._page = _GUIDED

    async def _start(self, guided: bool) -> None:
        """A command may hold the memory that this needs."""
        mask, guide = self._mask, None
        for _ in range(_PATIENCE_TRIES):
            try:
                if guided and not guide:
                    from .setup_pages import choice

                    forget("setup_pages", "screening")
                    guide = prepared(mask, *choice(mask, self._turns))
                return await mask.start_test(0, guide)
            except MemoryError:
                await asyncio.sleep_ms(370)
        mask.alert("Not started", "The mask is busy. Try again.")

    def _answer(self, yes: bool) -> None:
        mask = self._mask
        if mask.asking:
            mask.asking.allowed = yes
            mask.asking = None
        else:
            mask.alerts.pop(0)

    def _save_mass(self) -> None:
        kg, self.draft_kg = self.draft_kg, None
        self._stale = True
        try:
            self._mask.change({"mass_kg": kg})
        except OSError:
            self._mask.alert("Mass not saved", "Storage is full. Run vo2mask sync.")
        except MemoryError:
            self._mask.alert("Mass not saved", "The mask is busy. Try again.")
