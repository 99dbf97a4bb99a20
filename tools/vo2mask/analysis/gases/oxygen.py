"""Exhaled O2 for each breath, as a fraction of dry gas."""

from dataclasses import dataclass, replace

import numpy as np

from vo2mask.analysis.gases import baseline, closing_air, lag, readings
from vo2mask.analysis.gases.climate import ROOM_C, Climate
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array, Calibration, Gas, Meta

_LEAST_DEFICIT = 0.005


@dataclass(frozen=True)
class O2:
    dry: Array  # for each breath; NaN where unknown
    sensed: Array  # dry too, but for each gas row and with the cell's lag left in
    gain: baseline.Gain


@dataclass(frozen=True)
class Breathing:
    """The times of each breath's gas, of each start or stop of breathing, and of its end."""

    at_s: Array
    jumps_s: Array
    last_s: float


def measure(
    gas: Gas,
    meta: Meta,
    air: baseline.Air,
    climate: Climate,
    pressure_hpa: float,
    breathing: Breathing,
) -> O2:
    calibration, at_s = meta.calibration, breathing.at_s
    cell_c = lag.follow(gas.time_s, climate.sensed_c, calibration.o2_warmth_lag_s)
    wet = signal(readings.thawed(gas.o2_percent), cell_c, calibration)
    vapour = climate.sensed_hpa / pressure_hpa
    co2 = (gas.co2_ppm - air.ppm) * 1e-6 * physics.SEA_LEVEL_HPA / pressure_hpa
    gain = _gain(closing_air.Readings(gas.time_s, wet, co2, vapour), meta, air, cell_c, breathing)
    # A moving mean lowers the noise of a reading by the root of its length.
    agility = 0.5 * np.sqrt(meta.o2_polls)
    sensed = wet / gain.values
    exposed = lag.undo(
        gas.time_s,
        sensed,
        lag.Response(physics.O2_TAU_S, agility, meta.o2_polls),
        breathing.jumps_s,
        at_s,
    )
    dry = _unbent(exposed, calibration) / (1 - climate.vapour_hpa / pressure_hpa)
    if not physics.FIO2 - series.median(dry) > _LEAST_DEFICIT:  # the cell is not seeing breath
        dry[:] = np.nan
    return O2(dry, _unbent(sensed, calibration) / (1 - vapour), gain)


def signal(o2_percent: Array, cell_c: Array | float, calibration: Calibration) -> Array:
    """The reading as a fraction, freed of the cell's warmth and offset but not of its gain."""
    warm = physics.warm_gain(warmth_pct_c(calibration), cell_c)
    return (o2_percent / warm - offset_pct(calibration)) / 100


def warmth_pct_c(calibration: Calibration) -> float:
    return (
        0.0 if calibration.o2_warmth_pct_c is None else physics.cell_warmth(vars(calibration))[0]
    )


def offset_pct(calibration: Calibration) -> float:
    return physics.cell_offset(vars(calibration))[0]


def _unbent(wet: Array, calibration: Calibration) -> Array:
    if calibration.o2_mixture_pct is None:
        return wet
    return physics.unbent(wet, offset_pct(calibration), calibration.o2_mixture_pct)


def _gain(
    read: closing_air.Readings, meta: Meta, air: baseline.Air, cell_c: Array, breathing: Breathing
) -> baseline.Gain:
    time_s, calibration = read.time_s, meta.calibration
    opening = baseline.opening_air(time_s, read.o2 / (1 - read.vapour), air, meta.o2_polls)
    warmth = _warmth(cell_c, calibration)
    sights = closing_air.find(read, breathing.last_s, meta.o2_polls, warmth)
    closing = sights[0] if sights else None
    masks = baseline.masks_own(meta.o2_gain, opening, closing)
    opening = masks or opening
    anchor = opening or closing
    if not anchor or not time_s.size:  # the board's own key makes air read true, offset and all
        return baseline.Gain(
            np.full(time_s.size, 1 - offset_pct(calibration) / physics.FIO2 / 100)
        )
    anchor_c = min(ROOM_C, cell_c[0]) if masks else float(np.interp(anchor.time_s, time_s, cell_c))
    gain = baseline.through_test(time_s, anchor, sights if opening else (), warmth, anchor_c)
    return replace(gain, opening=opening, closing=closing, from_mask=bool(masks))


def _warmth(cell_c: Array, calibration: Calibration) -> closing_air.Warmth:
    if calibration.o2_warmth_pct_c is None:
        return closing_air.Warmth(cell_c, *(pct / 100 for pct in physics.WARMTH_PCT_C))
    most = np.sqrt(3) * physics.cell_warmth(vars(calibration))[1] / 100
    return closing_air.Warmth(cell_c, -most, most)
