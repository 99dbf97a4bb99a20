"""A test as one row a second, which is what training platforms expect."""

from typing import Any

import numpy as np

from vo2mask.analysis import Result
from vo2mask.analysis.exchange.tabulate import breath_table
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.errors import InputError
from vo2mask.recording import Array, BreathTable, Recording

LONGEST_H = 12
_GAS = ("vo2_ml_min", "vco2_ml_min", "ve_l_min", "rf_per_min", "vt_l", "feo2_pct", "feco2_pct")
_GEAR = ("hr_bpm", "load", "power_w")


def each_second(result: Result) -> BreathTable:
    """A row is the mean of the second that ends at its time, so totals are kept."""
    source, breaths = result.source, result.breaths
    timeline = Timeline(breaths)
    if isinstance(source, Recording):
        known_s = np.concatenate([source.pressure.time_s, source.gas.time_s, source.extras.time_s])
    else:
        known_s = np.concatenate([timeline.start_s, timeline.end_s])
    time_s = _grid(result.name, known_s)

    def means(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: timeline.mean(getattr(breaths, name), time_s - 1, time_s) for name in names}

    if isinstance(source, Recording):  # a strap and a trainer go on while the mask is off
        return breath_table(source, time_s, **means(_GAS))
    return BreathTable(result.name, time_s, **means(_GAS + _GEAR))


def _grid(name: str, known_s: Array) -> Array:
    if not known_s.size:
        return known_s
    if np.ptp(known_s) > LONGEST_H * 3600:
        raise InputError(f"{name} spans over {LONGEST_H} hours, too long to export. Split it.")
    return np.arange(np.floor(known_s.min()) + 1, np.ceil(known_s.max()) + 1)
