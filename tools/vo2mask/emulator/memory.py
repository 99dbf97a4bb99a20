"""The ESP32's RAM, which MicroPython's heap shares with the system. Figures: docs/budgets.md.

The heap starts as one area, and takes a second from the system when it is first outgrown. That
is as large as the first, or as the allocation that did not fit. A board would go on to take the
memory that Bluetooth needs; the emulator raises MemoryError instead.
"""

from vo2mask.emulator.runtime import word_bytes
from vo2mask.health import WHOLE_HEAP_KB

_FIRST_AREA = 56_000
_LARGE_AREA = 80_000
_AREA_OVERHEAD = 2048
_DRIVERS_BYTES = 7300  # what the system needs besides, once the firmware runs
_SMALL_REGIONS = 1436  # free, but apart from the largest block
# The official image holds 5 to 9 KB more than the emulator for the same firmware, and at most 6.4
# in a test. The charge is 7, of which a bare boot's 2 are already left out of WHOLE_HEAP_KB.
UNDERCOUNT_KB = 5
_GROWTH = {4: 1.0, 8: 1.45}  # of the same objects, by the bytes in the interpreter's word


class Memory:
    def __init__(self) -> None:
        self.heap_kb = WHOLE_HEAP_KB  # with the large second area, in an ESP32's kilobytes
        self.system_bytes = 110_344  # free once Bluetooth is on
        self.fenced = False  # a large heap, but with no free stretch over 8 KB
        self.second_area = 0

    def start_up(self) -> int:
        """Returns the heap to launch with, which also holds the stand-ins and one large area."""
        self.second_area = 0
        return round(1024 * self.heap_kb * self.growth() * (4 if self.fenced else 1)) + 128 * 1024

    def growth(self) -> float:
        return _GROWTH[word_bytes()]

    def grow(self, largest_words: int) -> list[int]:
        """Takes the second area, and returns the whole heap and the part that the firmware gets.

        Both are in the interpreter's bytes. Whether to fence the heap follows them.
        """
        self.second_area = max(_FIRST_AREA, min(4 * largest_words, _LARGE_AREA))
        whole = 1024 * self.heap_kb - _LARGE_AREA + self.second_area
        usable = whole - 1024 * UNDERCOUNT_KB
        return [round(size * self.growth()) for size in (whole, usable)] + [self.fenced]

    def regions(self) -> list[list[int]]:
        """As esp32.idf_heap_info: bytes in all, free, in the largest block, and free at least."""
        taken = self.second_area and self.second_area + _AREA_OVERHEAD + _DRIVERS_BYTES
        free = max(_SMALL_REGIONS, self.system_bytes - taken)
        return [[self.system_bytes, free, free - _SMALL_REGIONS, free]]
