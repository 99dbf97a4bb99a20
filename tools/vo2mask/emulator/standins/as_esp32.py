"""The part of `esp32` that the firmware uses."""

import heap
from as_machine import Pin
from remote import call

WAKEUP_ALL_LOW = False
HEAP_DATA = 4

_RTC_PINS = (0, 2, 4, 12, 13, 14, 15, 25, 26, 27, 32, 33, 34, 35, 36, 37, 38, 39)


def wake_on_ext0(_pin: Pin, _level: bool) -> None:
    if _pin.number not in _RTC_PINS:
        raise ValueError("invalid pin")
    call("wake_on", _pin.number, _level)


def idf_heap_info(capabilities: int) -> list:
    regions = call("system_memory")
    heap.watch()  # the firmware asks just before it takes the second area
    return regions
