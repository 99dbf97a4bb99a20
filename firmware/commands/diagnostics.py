"""What `vo2mask doctor` reports of the mask's memory, sensors and flash."""

import gc
import os
import sys
import time

import esp32
import machine

from .. import VERSION
from ..common.ondemand import forget, open_file
from ..mask import Mask

_SCRATCH = "/doctor.tmp"


def _try_flash() -> int:
    """How long appending to a nearly full block stalls, in ms. 0 if there is no room to try."""
    try:
        with open_file(_SCRATCH, "wb") as file:
            for _ in range(15):
                file.write(bytes(256))
            file.flush()
            began = time.ticks_ms()
            file.write(bytes(200))
            file.flush()
            stall = time.ticks_diff(time.ticks_ms(), began)
        os.remove(_SCRATCH)
    except OSError:
        return 0
    return stall


def health(mask: Mask) -> dict:
    from ..storage.crash_log import last

    forget("crash_log")
    last_crash = last()
    del last
    began = time.ticks_us()
    gc.collect()
    collection_us = time.ticks_diff(time.ticks_us(), began)
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)  # bytes: in all, free, largest free, least free
    return {
        "firmware": VERSION,
        "micropython": sys.version,
        "cpu_mhz": machine.freq() // 1_000_000,
        "heap_used": gc.mem_alloc(),
        # mem_free() counts the system's largest free block too, since the heap could grow into it.
        "heap_free": gc.mem_free() - max([largest for _, _, largest, _ in regions] + [0]),
        "system_free": sum(free for _, free, _, _ in regions),
        "usb": bool(mask.console.session),
        "collection_ms": collection_us / 1000,
        "sensors": {sensor.name: (sensor.fault, sensor.errors) for sensor in mask.sensors.all},
        "bus": mask.bus.fault,
        "longest_stretch_ms": mask.bus.longest_ms,
        "flash_stall_ms": mask.logbook.longest_ms if mask.logbook.number else _try_flash(),
        "storage_minutes": mask.logbook.minutes_left(),
        "supply_mv": mask.battery.mv,
        "reset_cause": mask.reset_cause,
        "last_crash": last_crash,
    }
