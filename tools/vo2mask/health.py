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
    ("Late pressure reads", "late_reads_pct", "%", 10),
    ("Longest sampling gap", "longest_gap_ms", "ms", 250),
    ("Longest bus stretch", "longest_stretch_ms", "ms", 200),
    ("Flash stall", "flash_stall_ms", "ms", 200),
)
_LEAST_FREE_KB = 8


def rows(facts: Mapping[str, Any]) -> Iterator[Row]:
    yield Row("Firmware", facts["firmware"])
    yield Row("MicroPython", facts["micropython"].partition("; ")[2])
    yield Row("CPU clock", f"{facts['cpu_mhz']} MHz", "240 MHz", facts["cpu_mhz"] == 240)
    free_kb = facts["heap_free"] / 1024
    budget = f"at least {_LEAST_FREE_KB} KB"
    yield Row("Free heap, BLE on", f"{free_kb:.0f} KB", budget, free_kb >= _LEAST_FREE_KB)
    if system_kb := facts["system_free"] / 1024:
        yield Row("Free system RAM", f"{system_kb:.0f} KB", budget, system_kb >= _LEAST_FREE_KB)
    for name, key, unit, limit in _LIMITS:
        yield Row(name, f"{facts[key]:.1f} {unit}", f"at most {limit} {unit}", facts[key] <= limit)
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
    yield Row(
        "Last reset", facts["reset_cause"], "not watchdog", facts["reset_cause"] != "watchdog"
    )
    yield Row(
        "Last crash", "below" if facts["last_crash"] else "none", "none", not facts["last_crash"]
    )
