"""How far the gas at the sensors is from mixed breath, from a bag of that very breath.

The sensors read the last half minute of hard work twice: once live, and once from the bag. The
ratio of the two O2 deficits holds lingering breath and seeping air together.
"""

from dataclasses import dataclass, replace
from math import hypot, nan

import numpy as np

from vo2mask.analysis.airflow import pressure
from vo2mask.analysis.exchange import corrected
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions
from vo2mask.calibration.outcome import Check, Outcome
from vo2mask.recording import Array, Calibration, Pressure, Recording

AIR_S, WORK_S, COLLECTED_S, SQUEEZE_S = 90.0, 300.0, 30.0, 90.0
_LONGEST_EXHALATION_S = 4.0
_PLATEAU_S = 30.0
_FLUSHED_S, _LATEST_S = 35.0, 240.0  # after the last breath
_LEAST_FLOW_PA, _LEAST_BREATH_PA = 0.03, 1.0
_LEVEL = 0.0012  # how far O2 may move in a plateau
_WORK = "Work hard and evenly for five minutes, to the moment when the bag is closed."
_SQUEEZE = (
    "Squeeze the bag gently and evenly through the tube for 90 s, starting within 15 s. No room "
    "air may get in with it."
)
_AIR = "Record 90 s of room air first, and check the O2 sensor in the self-check."
# The ratio's relative standard error: 0 to 5 % of air in the bag, the helper's timing, and noise
_ERROR = hypot(0.0144, 0.008, 0.008)
# What stands in for a calibration that the mask lacks: the middle of its range, and one SD more
_WARMTHS_PCT_C = (0.15, 0.295)
_USUAL_OFFSET_PCT, _ITS_MIXTURE_PCT = -1.0, 16.7


@dataclass(frozen=True)
class _Reading:
    """The falls in O2 from room air, and the breaths that filled the bag."""

    live: float
    mixed: float
    tidal_l: float
    per_min: float
    air_readings: int

    @property
    def ratio(self) -> float:
        return self.live / self.mixed


def calibrate(
    recording: Recording,
    pressure_hpa: float | None = None,
    altitude_m: float | None = None,
    mass_kg: float | None = None,
) -> Outcome:
    """`mass_kg` is the wearer's, if the recording's is not. Later tests know them by it."""
    warnings = conditions.notices(recording)
    hpa = conditions.known_pressure(recording, pressure_hpa, altitude_m)
    start_s, end_s = work_s(recording)
    minutes = (end_s - start_s) / 60
    work = Check("work", "Hard breathing for", minutes, "min", 2.5, digits=1, remedy=_WORK)
    cells = _cells(recording.meta.calibration) if work.passed else []
    readings = [each for cell in cells if (each := _read(recording, cell, end_s, hpa))]
    if not readings:
        return Outcome((work,), {}, warnings)
    read, o2_pct = readings[0], 100 * (physics.FIO2 - readings[0].mixed)
    checks = (
        work,
        Check("air", "Readings of room air", read.air_readings, "", 10, remedy=_AIR),
        Check("tidal", "Depth of the last breaths", read.tidal_l, "L", 1, 5, 2, _WORK),
        Check("rate", "Their rate", read.per_min, "/min", 12, 70, 0, _WORK),
        Check("bag_o2", "O2 in the bag", o2_pct, "%", 12, 18.8, 2, _SQUEEZE),
        Check(
            "bag_ratio", "Fall in O2, live over the bag's", read.ratio, "", 0.8, 1.3, 3, _SQUEEZE
        ),
    )
    unknown_warmth = np.nan_to_num(readings[-1].ratio - read.ratio)
    settings = {
        "bag_ratio": round(read.ratio, 4),
        "bag_tidal_l": round(read.tidal_l, 2),
        "bag_per_min": round(read.per_min, 1),
        "bag_error": round(hypot(_ERROR * read.ratio, unknown_warmth), 3),
        "bag_mass_kg": mass_kg or recording.meta.mass_kg,
    }
    return Outcome(checks, settings, warnings)


def _cells(known: Calibration) -> list[Calibration]:
    """The likeliest cell, and then one that shows what not knowing its warmth may cost.

    With these the ratio still holds when the cell is calibrated later.
    """
    known = replace(known, bag_ratio=None)
    if not (known.o2_mixture_pct or known.o2_offset_pct):
        known = replace(known, o2_offset_pct=_USUAL_OFFSET_PCT, o2_mixture_pct=_ITS_MIXTURE_PCT)
    if known.o2_warmth_pct_c is not None:
        return [known]
    return [replace(known, o2_warmth_pct_c=each) for each in _WARMTHS_PCT_C]


def _read(recording: Recording, cell: Calibration, end_s: float, hpa: float) -> _Reading | None:
    kept = recording.pressure.time_s <= end_s + 1  # without the bag's flow
    work = Pressure(recording.pressure.time_s[kept], recording.pressure.pressure_pa[kept])
    meta = replace(recording.meta, calibration=cell)
    found = corrected.measure(replace(recording, pressure=work, meta=meta), hpa)
    if not found:
        return None
    table, gas = found.table, found.fractions
    last = (table.time_s > table.time_s[-1] - COLLECTED_S + 0.5) & np.isfinite(table.vt_l + gas.o2)
    litres = table.vt_l[last]
    live = float(physics.FIO2 - litres @ gas.o2[last] / litres.sum()) if last.any() else nan
    sensed = gas.cell.sensed
    if gas.climate.assumed:  # that took it for room air, but breath that has cooled is saturated
        sensed = sensed * (hpa - physics.ROOM_HPA) / (hpa - physics.saturation_hpa(physics.ROOM_C))
    return _Reading(
        live,
        _bags_deficit(recording, physics.FIO2 - sensed, end_s, live),
        float(litres.mean()) if last.any() else nan,
        series.median(table.rf_per_min[last]),
        gas.cell.gain.anchor.readings if gas.cell.gain.anchor else 0,
    )


def work_s(recording: Recording) -> tuple[float, float]:
    """When hard breathing began and ended. Squeezing a bag is slower and far gentler."""
    found = conditions.exhalations(recording)
    if not found.first.size:
        return nan, nan
    ends_s = found.time_s[found.stop - 1]
    peaks = conditions.peaks_pa(found)
    hard = peaks > max(np.percentile(peaks, 75) / 6, _LEAST_BREATH_PA)
    hard &= ends_s - found.start_s < _LONGEST_EXHALATION_S
    starts_s, ends_s = found.start_s[hard], ends_s[hard]
    bouts = np.split(np.arange(starts_s.size), np.flatnonzero(np.diff(starts_s) > 8) + 1)
    longest = max(bouts, key=len)
    return (
        (float(starts_s[longest[0]]), float(ends_s[longest[-1]])) if longest.size else (nan, nan)
    )


def _bags_deficit(recording: Recording, deficit: Array, end_s: float, live: float) -> float:
    """From the half minutes in which O2 stood still while gas flowed through the tube."""
    meta, time_s = recording.meta, recording.gas.time_s
    signal = pressure.clean(recording.pressure, meta.volume_mean, meta.pressure_sensor)
    plateaus = np.zeros(time_s.size, bool)
    for from_s in np.arange(end_s + _FLUSHED_S, end_s + _LATEST_S, 2.0):
        rows = (time_s >= from_s) & (time_s < from_s + _PLATEAU_S) & np.isfinite(deficit)
        flow = signal.dp_pa[(signal.time_s >= from_s - 10) & (signal.time_s < from_s + _PLATEAU_S)]
        if rows.sum() < 10 or not flow.size or np.mean(flow > _LEAST_FLOW_PA) < 0.8:
            continue
        change = _PLATEAU_S * np.polyfit(time_s[rows], deficit[rows], 1)[0]
        if abs(change) < _LEVEL and deficit[rows].mean() > live / 2:
            plateaus |= rows
    return series.median(deficit[plateaus])
