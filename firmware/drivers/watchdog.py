"""The watchdog. It cannot be stopped and outlives a soft reset, but its timeout can change."""

from machine import WDT
from micropython import const

_RUNNING_MS = const(8000)
_RELAXED_MS = const(86_400_000)

_timer: WDT | None = None


def feed() -> None:
    """The first call arms it."""
    global _timer
    if _timer is None:
        _timer = WDT(timeout=_RUNNING_MS)
    _timer.feed()


def relax() -> None:
    """Give mpremote, or whoever is reading a crash, a day."""
    if _timer:
        WDT(timeout=_RELAXED_MS).feed()
