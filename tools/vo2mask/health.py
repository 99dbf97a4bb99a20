"""Sets what a running mask measured about itself beside the budgets."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class Row(NamedTuple):
    name: str
    value: str
    budget: str = ""
    ok: bool | None = None


# Name, key, unit, and the most that is allowed
_LIMITS = (
    ("CPU load", "busy_pct", "%", 40),  # 30 % of its own, and the SCD30's stretching
    ("Longest step", "longest_step_ms", "ms", 10),
    ("Late pressure reads", "late_reads_pct", "%", 20),  # up to 17 % on the image, with no loss
    ("Longest sampling gap", "longest_gap_ms", "ms", 250),
    ("Longest bus stretch", "longest_stretch_ms", "ms", 200),
    ("Flash stall", "flash_stall_ms", "ms", 200),
)
WHOLE_HEAP_KB = 131  # what an ESP32 offers without taking Bluetooth's memory
HEAP_KB = 122
ALLOCATION_KB_S = 7
COLLECTION_MS = 8
_USB_KB_S = 4  # what streaming as text adds
_MEASURING_KB = 4  # of the heap, which the measuring code itself holds while it looks
_LEAST_HEAP_KB = 8 - _MEASURING_KB
_LEAST_SYSTEM_KB = 12


def _at_most(name: str, value: float, limit: float, unit: str) -> Row:
    return Row(name, f"{value:.1f} {unit}", f"at most {limit} {unit}", value <= limit)


def _free(name: str, size: int, least_kb: int) -> Row:
    return Row(name, f"{size // 1024} KB", f"at least {least_kb} KB", size >= 1024 * least_kb)


def _memory(facts: Mapping[str, Any]) -> Iterator[Row]:
    yield _free("Free heap, BLE on", facts["heap_free"], _LEAST_HEAP_KB)
    yield _free("Free system RAM", facts["system_free"], _LEAST_SYSTEM_KB)
    yield _at_most("Heap in use", facts["heap_used"] / 1024, HEAP_KB + _MEASURING_KB, "KB")
    if facts.get("collection_ms"):  # 0 on the emulator, whose own garbage would count as well
        limit = ALLOCATION_KB_S + _USB_KB_S * facts["usb"]
        yield _at_most("Allocation", facts["allocated_per_s"] / 1024, limit, "KB/s")
        yield _at_most("Garbage collection", facts["collection_ms"], COLLECTION_MS, "ms")


def rows(facts: Mapping[str, Any]) -> Iterator[Row]:
    yield Row("Firmware", facts["firmware"])
    yield Row("MicroPython", facts["micropython"].partition("; ")[2])
    yield Row("CPU clock", f"{facts['cpu_mhz']} MHz", "240 MHz", facts["cpu_mhz"] == 240)
    yield from _memory(facts)
    for name, key, unit, limit in _LIMITS:
        yield _at_most(name, facts[key], limit, unit)
    yield Row("I2C lines", facts["bus"] or "free, pulled up", "no fault", not facts["bus"])
    for name, (fault, errors) in sorted(facts["sensors"].items()):
        value = f"{fault + ', ' if fault else ''}{errors} bus errors"
        yield Row(name, value, "at most 2", not fault and errors <= 2)
    minutes = facts["storage_minutes"]
    yield Row("Storage", f"{minutes} min", "at least 60 min", minutes >= 60)
    yield Row(
        "Supply",
        f"{facts['supply_mv'] / 1000:.2f} V",
        "at least 3.6 V",
        facts["supply_mv"] >= 3600,
    )
    cause = facts["reset_cause"]
    yield Row("Last reset", cause, "no hang or panic", cause not in ("watchdog", "panic"))
    yield Row(
        "Last crash", "below" if facts["last_crash"] else "none", "none", not facts["last_crash"]
    )
