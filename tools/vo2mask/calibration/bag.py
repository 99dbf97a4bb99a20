"""How far the gas at the sensors is from mixed breath, from a bag of that very breath.

The sensors read the last half minute of hard work twice: once live, and once from the bag. The
ratio of the two O2 deficits holds lingering breath and seeping air together.
"""

from dataclasses import replace
from math import nan

import numpy as np

from vo2mask.analysis.airflow import pressure
from vo2mask.analysis.exchange import corrected
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions
from vo2mask.calibration.outcome import Check, Outcome
from vo2mask.errors import Notice
from vo2mask.recording import Array, Pressure, Recording

AIR_S, WORK_S, COLLECTED_S, SQUEEZE_S = 90.0, 300.0, 30.0, 90.0
_LONGEST_EXHALATION_S = 4.0
_PLATEAU_S = 30.0
_FLUSHED_S, _LATEST_S = 35.0, 240.0  # after the last breath
_LEAST_FLOW_PA = 0.03
_LEVEL = 0.0012  # how far O2 may move in a plateau
_WORK = "Work hard and evenly for five minutes, to the moment when the bag is closed."
_SQUEEZE = (
    "Squeeze the bag gently and evenly through the tube for 90 s, starting within 15 s. No room "
    "air may get in with it."
)
_OUT_OF_ORDER = Notice(
    "calibration_order",
    "This rests on the warmth and gas calibrations, and the mask lacks one of them. Do that, "
    "then repeat this command with --from and --calibration.",
)


def calibrate(
    recording: Recording, pressure_hpa: float | None = None, altitude_m: float | None = None
) -> Outcome:
    warnings, earlier = conditions.notices(recording), recording.meta.calibration
    hpa = conditions.known_pressure(recording, pressure_hpa, altitude_m)
    unwarmed = earlier.o2_warmth_pct_c is None and conditions.has_scd30(recording)
    if unwarmed or not (earlier.o2_mixture_pct or earlier.o2_offset_pct):
        warnings += (_OUT_OF_ORDER,)
    start_s, end_s = work_s(recording)
    checks = [
        Check(
            "work",
            "Hard breathing for",
            (end_s - start_s) / 60,
            "min",
            2.5,
            digits=1,
            remedy=_WORK,
        )
    ]
    found = corrected.measure(_work_alone(recording, end_s), hpa) if checks[0].passed else None
    if not found:
        return Outcome(tuple(checks), {}, warnings)
    table, gas = found.table, found.fractions
    last = (table.time_s > table.time_s[-1] - COLLECTED_S + 0.5) & np.isfinite(table.vt_l + gas.o2)
    litres = table.vt_l[last]
    live = physics.FIO2 - litres @ gas.o2[last] / litres.sum() if last.any() else nan
    sensed = gas.cell.sensed
    if gas.climate.assumed:  # that took it for room air, but breath that has cooled is saturated
        sensed = sensed * (hpa - physics.ROOM_HPA) / (hpa - physics.saturation_hpa(physics.ROOM_C))
    mixed = _bags_deficit(recording, physics.FIO2 - sensed, end_s, live)
    ratio, tidal_l = live / mixed, float(litres.mean()) if last.any() else nan
    per_min = series.median(table.rf_per_min[last])
    air = gas.cell.gain.anchor.readings if gas.cell.gain.anchor else 0
    remedy = "Record 90 s of room air first, and check the O2 sensor in the self-check."
    checks += [
        Check("air", "Readings of room air", air, "", 10, remedy=remedy),
        Check("tidal", "Depth of the last breaths", tidal_l, "L", 1, 5, 2, _WORK),
        Check("rate", "Their rate", per_min, "/min", 12, 70, 0, _WORK),
        Check("bag_o2", "O2 in the bag", 100 * (physics.FIO2 - mixed), "%", 12, 18.8, 2, _SQUEEZE),
        Check("bag_ratio", "Fall in O2, live over the bag's", ratio, "", 0.8, 1.3, 3, _SQUEEZE),
    ]
    settings = {"bag_ratio": round(float(ratio), 4), "bag_tidal_l": round(tidal_l, 2)}
    settings["bag_per_min"] = round(per_min, 1)
    return Outcome(tuple(checks), settings, warnings)


def work_s(recording: Recording) -> tuple[float, float]:
    """When hard breathing began and ended. Squeezing a bag is slower and far gentler."""
    found = conditions.exhalations(recording)
    if not found.first.size:
        return nan, nan
    ends_s = found.time_s[found.stop - 1]
    peaks = np.array([found.dp_pa[rows].max() for rows in map(slice, found.first, found.stop)])
    hard = (peaks > np.percentile(peaks, 75) / 6) & (
        ends_s - found.start_s < _LONGEST_EXHALATION_S
    )
    starts_s, ends_s = found.start_s[hard], ends_s[hard]
    bouts = np.split(np.arange(starts_s.size), np.flatnonzero(np.diff(starts_s) > 8) + 1)
    longest = max(bouts, key=len)
    return (
        (float(starts_s[longest[0]]), float(ends_s[longest[-1]])) if longest.size else (nan, nan)
    )


def _work_alone(recording: Recording, end_s: float) -> Recording:
    """Without the bag's flow, and without an earlier bag calibration."""
    meta, kept = recording.meta, recording.pressure.time_s <= end_s + 1
    return replace(
        recording,
        pressure=Pressure(recording.pressure.time_s[kept], recording.pressure.pressure_pa[kept]),
        meta=replace(meta, calibration=replace(meta.calibration, bag_ratio=None)),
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
