"""Decides what is on the screen, and what a button press means there."""

import asyncio
import time

from micropython import const

from ..common import clock, wire
from ..common.ondemand import forget
from ..drivers import faults
from ..drivers.buttons import BOTH, HELD, LOWER, UPPER, Buttons
from ..mask import Mask
from . import pages
from .screen import AMBER, BLUE, GREY, Screen

# Pages by number. Those after the sensors are left out during a test.
_SENSORS = const(3)
_MASS = const(5)
_SYRINGE = const(6)

_TITLE = const(0)  # of an alert
_ALERT_MS = const(8000)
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
        self._test = 0
        self._stale = True
        self.draft_kg: int | None = None
        self._notice: tuple[str, str] | None = ("Starting", "")
        self.off_wanted = False

    async def run(self) -> None:
        beat = painted = time.ticks_ms()
        while True:
            self._follow()
            due = beat != self._mask.gas.beat
            quick = self._page == _SYRINGE and clock.since(painted) > _QUICK_MS
            if self.off_wanted:
                self.screen.panel.stop()
            elif due or quick or self._stale or self._cover() is not self._shown:
                beat, painted, self._stale = self._mask.gas.beat, time.ticks_ms(), False
                await self._paint()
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

    async def _paint(self) -> None:
        mask, screen = self._mask, self.screen
        await mask.flow.slot()
        cover, hint = self._cover(), None
        if self._armed:
            screen.message("Let go to %s" % ("stop" if self._test else "start"), "", BLUE)
        elif mask.asking:
            text = "A computer or phone wants your stored tests or settings."
            screen.message("Allow this connection?", text, BLUE)
            screen.text("Upper: yes   Lower: no", 2, 119, AMBER)
        elif mask.alerts:
            title, text = mask.alerts[0]
            screen.message(title, text, AMBER)
            screen.text("Any button: go on", 2, 119, GREY)
        elif self._notice:
            title, text = self._notice
            screen.message(title, text, BLUE)
        elif self._page <= _SENSORS:
            hint = pages.ALL[self._page](screen, mask)
        else:
            from . import setup_pages

            page = setup_pages.ALL[self._page - _SENSORS - 1]
            hint = page(screen, mask, self.draft_kg)
        if hint is not None:
            await mask.flow.slot()
            pages.frame(screen, mask, hint)
        if cover or self._page != _SYRINGE:  # loading it anew would disturb a stroke
            forget("setup_pages")
        await screen.paint(mask.flow.slot)
        if cover is not self._shown:
            self._shown, self._shown_at = cover, time.ticks_ms()

    def poll(self) -> None:
        button = self.buttons.poll(bool(self.draft_kg))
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
            mask.restart()
        elif button == LOWER | HELD and mask.logbook.number:
            mask.stop_test()
        elif button == LOWER | HELD:
            asyncio.create_task(mask.start_test())
        elif button == UPPER | HELD:
            self.off_wanted = not mask.logbook.number  # a brush against it must not end a test
        elif self._cover():
            if self._shown is self._cover():  # a press answers only what could be seen
                self._answer(button == UPPER)
        elif self.draft_kg:
            self.draft_kg = max(20, min(250, self.draft_kg + (1 if button == UPPER else -1)))
        elif button == UPPER:
            self._page = (self._page + 1) % (1 + (_SENSORS if self._test else _SYRINGE))
        elif self._page == _MASS:
            self.draft_kg = round(mask.settings["mass_kg"] or 70)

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
