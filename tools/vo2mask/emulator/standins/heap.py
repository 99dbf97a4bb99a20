"""Cuts the interpreter's heap down to an ESP32's, whose size emulator/memory.py gives."""

import gc
import struct
import sys

import micropython
import uctypes
from remote import call

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WORD = struct.calcsize("P")
_FENCE = 8192
_POST = 512
_NAME_PLACES = 1260

_ballast: Any = None
_stats: Any = micropython
_growth_pct = 100
_own_bytes = _allocated_before = _whole_bytes = 0


def start(growth_pct: int) -> None:
    """Whatever is in use by now is the stand-ins' own.

    MicroPython keeps names in tables of 20, 40, 80... places, and the firmware needs six. The
    stand-ins' names are in ROM on a board, but here they would push it into the seventh. So that
    is opened beforehand, with about as many places left as the six hold, and `limit` charges
    for the six.
    """
    global _growth_pct, _own_bytes
    for number in range(1080):
        hasattr(sys, "n%d" % number)
    gc.collect()
    _growth_pct, _own_bytes = growth_pct, gc.mem_alloc()


def watch() -> None:
    """The largest allocation from the last such call until `limit` sizes the second area."""
    global _allocated_before
    _allocated_before = _stats.mem_current()


def limit() -> None:
    """Called as the screen is set up, before which the first area would not be outgrown."""
    global _ballast, _whole_bytes
    if _whole_bytes:
        return
    largest = _stats.mem_peak() - _allocated_before if _allocated_before else 0
    _whole_bytes, usable, fenced = call("grow_heap", largest // _WORD)
    gc.collect()
    free = usable - _NAME_PLACES * (3 + _WORD) - (gc.mem_alloc() - _own_bytes)
    if fenced:
        _ballast = _fence()
    while not fenced and gc.mem_free() > free:
        _ballast = _ballast, bytearray(min(1024, gc.mem_free() - free))


def free_bytes() -> int:
    """As an ESP32 would count them."""
    return gc.mem_free() * 100 // _growth_pct


def used_bytes() -> int:
    return (_whole_bytes - gc.mem_free()) * 100 // _growth_pct


def _fence() -> list:
    """Fill the heap, then keep only so many posts that no free stretch is longer than 8 KB."""
    gc.collect()
    posts: list = [None] * (gc.mem_free() // _POST)
    room = [bytearray(_POST)]  # for the addresses, which are long integers on 32 bits
    count = 0
    try:
        while True:
            posts[count] = bytearray(_POST)
            count += 1
    except MemoryError:
        room.pop()
    free_from = 0
    for at in range(count - 1):
        if uctypes.addressof(posts[at + 1]) - free_from > _FENCE:
            free_from = uctypes.addressof(posts[at]) + _POST
        else:
            posts[at] = None
    return posts
