"""Makes the heap's second area large, as far as the system can spare the memory.

The area is as large as the allocation that first outgrows the heap. A third would take all that
the system has left.
"""

import esp32

_USUAL_AREA = 56_000  # bytes that the heap takes by itself when it is first outgrown
_LARGE_AREA = 80_000
_AREA_OVERHEAD = 2100
_SYSTEM_KEEPS = 24_000  # for its drivers, and for three Bluetooth links


def enlarge() -> list:
    """Returns a foothold, which must be kept: an area that holds nothing is given back."""
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)  # bytes: in all, free, largest free, least free
    spare = sum(region[1] for region in regions) - _SYSTEM_KEEPS
    largest = max([region[2] for region in regions] + [0])
    size = min(_LARGE_AREA, min(spare, largest) - _AREA_OVERHEAD)
    try:
        foothold = [None] * (size // 4) if size > _USUAL_AREA else []
    except MemoryError:
        return []
    foothold.clear()
    foothold += [None] * 8  # its first block alone would not count
    return foothold
