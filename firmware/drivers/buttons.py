"""Turns the two buttons' levels into presses. Polling every 40 ms also debounces them."""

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


class Buttons:
    def __init__(self, upper: Pin, lower: Pin) -> None:
        self.upper = upper
        self._lower = lower
        self._began = time.ticks_ms()
        self._seen = self.down()
        self._spent = bool(self._seen)  # a button held since power-on is not a press

    def down(self) -> int:
        return BOTH ^ (self.upper.value() | self._lower.value() << 1)

    def poll(self, repeat: bool) -> int:
        """A press on its release, a hold while it lasts, or 0. `repeat` turns holds to presses."""
        down = self.down()
        if not down:
            press = self._seen if self._seen == BOTH or not self._spent else 0
            self._seen = 0
            self._spent = False
            return press
        if not self._seen:
            self._began = time.ticks_ms()
        self._seen |= down
        if self._seen == BOTH:  # reported on release: held through a reset, they pick a mode
            return 0
        held_ms = clock.since(self._began)
        if repeat and held_ms > _REPEAT_MS:
            self._began = time.ticks_add(self._began, 120)
            self._spent = True
            return down
        if held_ms > _HOLD_MS and not self._spent:
            self._spent = True
            return down | HELD
        return 0
