"""What a test's breaths do not tell: where it starts and ends, and the load that was planned."""

import re
from dataclasses import replace
from math import inf, isfinite, nan

import numpy as np

from vo2mask import units
from vo2mask.analysis.maths.averaging import Timeline, clock
from vo2mask.analysis.physiology import effort, ramp
from vo2mask.analysis.result import Measurement
from vo2mask.errors import InputError
from vo2mask.recording import BreathTable, Guide

_NUMBER = r"\d{1,6}(?:[.,]\d{1,6})?"
_CLOCK = re.compile(r"(-?)(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d)")
_RAMP = re.compile(rf"({_NUMBER})(w|km/h|mph)\+({_NUMBER})(?:\2)?(?:/min)?@(.+)")
# For each unit: the table's column, the factor to its unit, and the highest start and rate.
_LOADS = {
    "w": ("power_w", 1.0, 500, 150),
    "km/h": ("load", 1.0, 25, 5),
    "mph": ("load", 1.609344, 16, 3),
}


def seconds(text: str) -> float:
    """A time as 4:30 or 1:04:30, or as a quantity such as 270 or 4.5min."""
    if ":" not in text:
        return units.parse(text, "time_s")
    if not (match := _CLOCK.fullmatch(text.strip())):
        raise InputError(f"{text[:80]!r} is not a time. Write minutes and seconds, as in 4:30.")
    total = 3600 * int(match[2] or 0) + 60 * int(match[3]) + int(match[4])
    return -total if match[1] else total


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def trimmed(measurement: Measurement, start_s: float | None, end_s: float | None) -> Measurement:
    """Only breaths are cut, so room air outside these times has still set the sensors."""
    table = measurement.breaths
    if (start_s is None and end_s is None) or not table.time_s.size:
        return measurement
    low, high = -inf if start_s is None else start_s, inf if end_s is None else end_s
    rows, samples = ((t > low) & (t <= high) for t in (table.time_s, measurement.flow_time_s))
    if not rows.any():
        raise InputError(f"No breath lies between the start and the end time. {_extent(table)}")
    columns: dict = {k: v[rows] for k, v in vars(table).items() if isinstance(v, np.ndarray)}
    return replace(
        measurement,
        breaths=replace(table, **columns),
        flow_time_s=measurement.flow_time_s[samples],
        flow_l_min=measurement.flow_l_min[samples],
    )


def _extent(table: BreathTable) -> str:
    return f"{table.name} runs from {clock(table.time_s[0])} to {clock(table.time_s[-1])}."


def with_planned_load(
    measurement: Measurement, timeline: Timeline, guide: Guide, typed: str | None
) -> Measurement:
    """A typed ramp replaces any load. A guided test's cues stand in where little was measured."""
    table = measurement.breaths
    if typed:
        return replace(measurement, breaths=_with_ramp(table, timeline, typed), load_planned=True)
    row = np.searchsorted(guide.time_s, table.time_s, "right")
    power_w, speed = (np.append(nan, cued)[row] for cued in (guide.power_w, guide.speed_km_h))
    cued, measured = np.fmax(power_w, speed) > 0, np.fmax(table.power_w, table.load) > 0
    if measured[cued].sum() >= cued.sum() / 2:
        return measurement
    planned = replace(table, power_w=power_w, load=speed)
    return replace(measurement, breaths=planned, load_planned=True)


def _with_ramp(table: BreathTable, timeline: Timeline, typed: str) -> BreathTable:
    """The table with a typed ramp in place of its own load, up to the end of the effort."""
    match = _RAMP.fullmatch("".join(typed.lower().split()))
    if not match:
        raise InputError(
            f"{typed!r} is not a ramp. Give the first load, its rise each minute, and the time at "
            "which it began to rise, as in 20W+25@4:00 or 8km/h+1@3:00."
        )
    column, factor, highest, steepest = _LOADS[match[2]]
    first, rate, from_s = _number(match[1]), _number(match[3]), seconds(match[4])
    if first > highest or not 0 < rate <= steepest:
        raise InputError(
            f"The ramp {typed!r} cannot be. In its unit, it may start at up to {highest} and must "
            f"rise by up to {steepest} a minute."
        )
    peak = effort.find_peak(table, timeline, 30.0)
    if not isfinite(peak.end_s):
        return table
    end_s = ramp.end_of_effort(table, timeline, peak)
    if from_s >= end_s:
        raise InputError(f"The ramp begins after the effort ended, at {clock(end_s)}.")
    load = factor * (first + rate * (table.time_s - from_s).clip(0) / 60)
    loads: dict = dict.fromkeys(("power_w", "load"), np.full(load.size, nan))
    loads[column] = np.where(table.time_s <= end_s, load, nan)
    return replace(table, **loads)
