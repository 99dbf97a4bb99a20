"""Turns the two buttons' levels into presses. Polling every 40 ms also debounces them.

A terminal pulls the lower button's pin low for as long as it raises DTR without RTS: for a
moment as it opens the port, or all the time. So a hold of that button counts only if it ends soon.
"""

import time

from machine import Pin
from micropython import const

from ..common import clock

UPPER = const(1)
LOWER = const(2)
BOTH = const(3)
HELD = const(4)  # added to UPPER or LOWER

_HOLD_MS = const(1500)
_REPEAT_MS = const(400)
_GLITCH_MS = const(60)
_STUCK_MS = const(5000)


class Buttons:
    def __init__(self, upper: Pin, lower: Pin) -> None:
        self.upper = upper
        self._lower = lower
        self._began = time.ticks_ms()
        self._seen = self.down()
        self._spent = bool(self._seen)  # a button held since power-on is not a press
        self._stuck = 0
        self.armed = False  # the lower button has been held for long enough, and may be let go

    def down(self) -> int:
        return BOTH ^ (self.upper.value() | self._lower.value() << 1)

    def take(self) -> bool:
        """Whether a button has gone down, which then counts as no press or hold of its own."""
        fresh = bool(self._seen) and not self._spent
        self._spent |= fresh
        return fresh

    def poll(self, repeat: bool) -> int:
        """What was pressed or held, or 0. `repeat` turns holds to presses."""
        down = self.down()
        self._stuck &= down
        down ^= self._stuck
        if down and not self._seen:
            self._began = time.ticks_ms()
        held_ms = clock.since(self._began)
        if not down & (self._seen or BOTH):  # let go, even if the other one is down by now
            return self._release(held_ms)
        self._seen |= down
        if down == LOWER and held_ms > _STUCK_MS:
            self._stuck, self._seen, self.armed = LOWER, 0, False
        elif self._seen == BOTH:  # reported on release: held through a reset, they pick a mode
            self.armed = False
        elif repeat and held_ms > _REPEAT_MS:
            self._began = time.ticks_add(self._began, 120)
            self._spent = True
            return down
        elif held_ms > _HOLD_MS and not self._spent:
            self._spent = True
            self.armed = down == LOWER
            return 0 if self.armed else UPPER | HELD
        return 0

    def _release(self, held_ms: int) -> int:
        press = self._seen
        if self.armed:
            press |= HELD
        elif (self._spent and press != BOTH) or (press == LOWER and held_ms < _GLITCH_MS):
            press = 0
        self._seen = 0
        self._spent = self.armed = False
        return press
