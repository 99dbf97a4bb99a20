"""What the mask was doing, noted in RTC memory. That outlives a reset, but not a power cut."""

from machine import RTC
from micropython import const

RUNNING = const(1)  # so a reset that finds this note was not asked for
TESTING = const(2)
TRAINER_LOADED = const(8)  # it may still hold a target that the mask gave it


def noted(bits: int) -> int:
    return (RTC().memory() or b"\0")[0] & bits


def note(bit: int, on: bool) -> None:
    RTC().memory(bytes((noted(~bit) | bit * on,)))
