"""Finds the minutes in which the gas at the sensors stood still."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vo2mask.analysis.gases import lag, oxygen, readings
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions
from vo2mask.recording import Array, Recording

_LENGTH_S = 60.0
_STRIDE_S = 6.0
_FEWEST_A_HALF = 11  # of 15 readings
_MOST_PUFFS = 2  # a bottle's valve may make these; breathing makes more
_PUFF_L_S = 0.3  # a squeezed bag stays under this, and the quietest breath does not
# How far the means of a plateau's two halves may lie apart
_O2_STEP_PCT, _CO2_STEP_PPM, _CO2_STEP_SHARE, _VAPOUR_STEP_HPA = 0.06, 30.0, 0.003, 0.3


@dataclass(frozen=True)
class Plateau:
    """Means of the sensors' readings. O2 is freed of the cell's warmth, if that is known."""

    end_s: float
    o2_percent: float
    co2_ppm: float
    vapour_hpa: float


def air_and_mixture(recording: Recording) -> tuple[Plateau | None, Plateau | None]:
    """Steady room air, and a steady gas that is clearly not air."""
    steady = list(_plateaus(recording))
    fresh = [each for each in steady if not each.co2_ppm >= conditions.AIR_PPM]
    if not fresh:
        return None, None
    richest = max(each.o2_percent for each in fresh)
    airs = [each for each in fresh if each.o2_percent > richest - 0.5]
    others = [
        each
        for each in steady
        if each.o2_percent < richest - 1.5 or each.co2_ppm > 2 * conditions.AIR_PPM
    ]
    if not others:
        return airs[-1], None
    mixture = others[-2:][0]  # a cell trails, so late is best, but the last may touch a change
    before = [each for each in airs if each.end_s < mixture.end_s]
    return (before[-2:][0] if before else airs[len(airs) // 2]), mixture


def _plateaus(recording: Recording) -> Iterator[Plateau]:
    time_s = recording.gas.time_s
    if not time_s.size:
        return
    gas = readings.clean(recording.gas, recording.meta.o2_polls)
    co2 = readings.despiked(recording.gas.co2_ppm, 0, 1e5, 6000)  # a shifted zero reads 0 in air
    humidity = readings.despiked(recording.gas.humidity_percent, -3, 100.5, 12)  # bottles are dry
    vapour = humidity.clip(0) / 100 * physics.saturation_hpa(gas.temperature_c)
    calibration = replace(recording.meta.calibration, o2_offset_pct=0, o2_mixture_pct=None)
    celsius = series.resample(time_s, time_s, gas.temperature_c) - physics.SCD_HEATING_C
    cell_c = lag.follow(
        time_s, np.nan_to_num(celsius, nan=physics.ROOM_C), calibration.o2_warmth_lag_s
    )
    o2 = 100 * oxygen.signal(gas.o2_percent, cell_c, calibration)
    end_s = np.arange(time_s[-1], time_s[0] + _LENGTH_S - 3, -_STRIDE_S)[::-1]
    (o2, o2_step), (co2, co2_step), (vapour, vapour_step) = (
        _mean_and_step(time_s, values, end_s) for values in (o2, co2, vapour)
    )
    puffs_s = _puffs_s(recording)
    puffs = np.searchsorted(puffs_s, end_s) - np.searchsorted(puffs_s, end_s - _LENGTH_S)
    still = (o2_step < _O2_STEP_PCT) & (puffs <= _MOST_PUFFS)
    if conditions.has_scd30(recording):
        still &= vapour_step < _VAPOUR_STEP_HPA
        still &= co2_step < np.maximum(_CO2_STEP_PPM, _CO2_STEP_SHARE * co2)
    for row in np.column_stack([end_s, o2, co2, vapour])[still].tolist():
        yield Plateau(*row)


def _puffs_s(recording: Recording) -> Array:
    found, tube = conditions.exhalations(recording), recording.meta.tube
    peak_l_s = physics.venturi_l_s(
        conditions.peaks_pa(found), 1.2, tube.inlet_mm, tube.throat_mm, tube.cd
    )
    return found.start_s[peak_l_s > _PUFF_L_S]


def _mean_and_step(time_s: Array, values: Array, end_s: Array) -> tuple[Array, Array]:
    edges = [np.searchsorted(time_s, end_s - _LENGTH_S * back, "right") for back in (1, 0.5, 0)]
    halves = []
    for half in (edges[:2], edges[1:]):
        count = series.sums(np.isfinite(values), *half)
        total = series.sums(np.nan_to_num(values), *half)
        halves.append(series.ratio(total, count * (count >= _FEWEST_A_HALF)))
    return (halves[0] + halves[1]) / 2, np.abs(halves[1] - halves[0])
