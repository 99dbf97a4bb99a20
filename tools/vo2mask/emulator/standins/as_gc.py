"""`gc`, with the figures that an ESP32 would give."""

import gc

import heap
from remote import call

collect, threshold, mem_alloc = gc.collect, gc.threshold, heap.used_bytes


def mem_free() -> int:
    """It counts the system's largest free block too, since the heap could grow into that."""
    return heap.free_bytes() + call("system_memory")[0][2]
