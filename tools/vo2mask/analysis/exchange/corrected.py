"""The corrected method: raw readings to a table of breaths at standard conditions."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.airflow import breaths, draught, pressure
from vo2mask.analysis.airflow.flow import flow_l_s
from vo2mask.analysis.exchange.tabulate import breath_table
from vo2mask.analysis.gases import baseline, carbon_dioxide, climate, oxygen, readings
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import LONGEST_BREATH_S
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array, BreathTable, Meta, Recording

_TYPICAL_O2, _TYPICAL_CO2 = 0.165, 0.04  # only for the density, when gas was not measured
_LOWEST_VE_VO2 = 23.0  # typical at the deepest O2 extraction
_LARGEST_GAIN_DOUBT = 0.06


@dataclass(frozen=True)
class Fractions:
    """Dry gas in each breath. `co2_used` has an estimate wherever `co2` is NaN."""

    o2: Array
    co2: Array
    co2_used: Array
    co2_sensors: carbon_dioxide.Co2
    co2_died_s: float
    cell: oxygen.O2  # before the allowance for lingering breath
    gain_doubt: float  # with no room air: how far from 1 physiology puts the gain
    climate: climate.Climate
    rejected: int


@dataclass(frozen=True)
class Corrected:
    """The table, and the evidence from which warnings and the uncertainty are drawn."""

    table: BreathTable
    meta: Meta
    signal: pressure.Signal
    exhalations: breaths.Exhalations
    fractions: Fractions
    flow_l_min: Array  # BTPS, at exhalations.time_s, and zero outside exhalations
    restored: Array  # the share of each breath's volume that lay beyond the sensor's limit
    pressure_hpa: float
    pressure_source: str
    gas_time_s: Array
    air_after_s: float  # how long the recording goes on after the last breath


def measure(
    recording: Recording, pressure_hpa: float | None = None, altitude_m: float | None = None
) -> Corrected | None:
    """None if the recording holds no breath, or only backflow seen through swapped hoses."""
    meta = recording.meta
    signal = pressure.clean(recording.pressure, meta.volume_mean, meta.pressure_sensor)
    two_way = meta.tube.cd_reverse is not None
    signal = signal if two_way else draught.remove(signal)
    found = breaths.find(signal, two_way)
    if not found.first.size or signal.backward_share > 0.75:
        return None
    hpa, source = climate.barometric(recording, pressure_hpa, altitude_m)
    gas = _fractions(recording, found, hpa)
    temp_c, vapour = gas.climate.temp_c, gas.climate.vapour_hpa
    o2, co2 = np.nan_to_num(gas.o2, nan=_TYPICAL_O2), np.nan_to_num(gas.co2_used, nan=_TYPICAL_CO2)
    density = physics.density(hpa, temp_c, vapour, o2, co2)
    breath = (np.searchsorted(found.first, np.arange(found.time_s.size), "right") - 1).clip(0)
    flow = flow_l_s(found.dp_pa, hpa, density[breath], temp_c[breath], meta)
    flow *= series.covered(flow.size, found.first, found.stop)
    litres = found.integral(flow)
    to_btps = physics.btps(hpa, temp_c, vapour)
    table = _table(
        recording, found, gas, litres * physics.stpd(hpa, temp_c, vapour), litres * to_btps
    )
    beyond = 1 - np.sqrt(signal.part.limit_pa / found.dp_pa.clip(signal.part.limit_pa))
    restored = series.ratio(found.integral(flow * beyond), litres)
    flow_l_min = 60 * flow * to_btps[breath]
    gas_s = recording.gas.time_s
    after_s = series.highest(gas_s) - _test_span(found)[1]
    return Corrected(
        table, meta, signal, found, gas, flow_l_min, restored, hpa, source, gas_s, after_s
    )


def _table(
    recording: Recording, found: breaths.Exhalations, gas: Fractions, stpd_l: Array, btps_l: Array
) -> BreathTable:
    per_min = np.where(found.timed, 60 / found.cycle_s, np.nan)
    vo2, vco2 = physics.haldane(1000 * stpd_l * per_min, gas.o2, gas.co2_used)
    return breath_table(
        recording,
        found.start_s + found.cycle_s,
        vo2_ml_min=vo2,
        vco2_ml_min=np.where(np.isfinite(gas.co2), vco2, np.nan),
        ve_l_min=btps_l * per_min,
        rf_per_min=per_min,
        vt_l=btps_l,
        feo2_pct=100 * gas.o2,
        feco2_pct=100 * gas.co2,
    )


def _fractions(recording: Recording, found: breaths.Exhalations, hpa: float) -> Fractions:
    meta = recording.meta
    gas = readings.clean(recording.gas, meta.o2_polls)
    # A breath's gas stays at the sensors until the next one pushes it out.
    at_s = found.start_s + found.cycle_s / 2
    jumps_s, (first_s, last_s) = _starts_and_stops(found), _test_span(found)
    air = baseline.find_air(gas, first_s, last_s, meta.o2_polls)
    inside = climate.in_mask(gas, at_s, jumps_s)
    cell = oxygen.measure(gas, meta, air, inside, hpa, oxygen.Breathing(at_s, jumps_s, last_s))
    sensors = carbon_dioxide.measure(recording, gas, air, hpa, at_s, jumps_s)
    dry, lingering = 1 - inside.vapour_hpa / hpa, _lingering(found, meta, hpa)
    o2 = physics.FIO2 + (cell.dry - physics.FIO2) / lingering
    co2, floor = (values / dry / lingering for values in (sensors.measured, sensors.floor))
    doubt = 0.0 if cell.gain.anchor else _gain_doubt(o2, co2, hpa)
    o2 = o2 if doubt <= _LARGEST_GAIN_DOUBT else np.full(at_s.size, np.nan)
    estimate = carbon_dioxide.estimate(at_s, o2, floor)
    seen = np.select([np.isfinite(co2), floor > 0, sensors.silent], [co2, estimate, 0], np.nan)
    died_s = carbon_dioxide.died_s(at_s, series.ratio(seen, physics.FIO2 - o2))
    co2[at_s >= died_s] = np.nan
    used = np.where(np.isfinite(co2), co2, estimate)
    rejected = readings.rejected(recording.gas, gas)
    return Fractions(o2, co2, used, sensors, died_s, cell, doubt, inside, rejected)


def _lingering(found: breaths.Exhalations, meta: Meta, hpa: float) -> Array | float:
    """What the bag calibration says of breaths like these, or 1 without it."""
    calibration = meta.calibration
    if calibration.bag_ratio is None:
        return 1.0
    warm = physics.BREATH_C, physics.BREATH_HPA
    density = physics.density(hpa, *warm, _TYPICAL_O2, _TYPICAL_CO2)
    litres = found.integral(flow_l_s(found.dp_pa, hpa, density, physics.BREATH_C, meta))
    litres = np.nan_to_num(litres * physics.btps(hpa, *warm), nan=calibration.bag_tidal_l)
    tidal_l = series.rolling_median(litres, 7).clip(0.4)
    per_min = (60 / series.rolling_median(found.cycle_s, 7)).clip(12)
    ratio, _ = physics.bag_ratio(vars(calibration))
    bag = ratio, calibration.bag_tidal_l, calibration.bag_per_min
    return physics.bag_ratio_at(*bag, tidal_l, per_min)


def _starts_and_stops(found: breaths.Exhalations) -> Array:
    end_s = found.start_s + found.cycle_s + 4  # room air takes a moment to seep back
    pause = np.flatnonzero(np.diff(found.start_s) > LONGEST_BREATH_S)
    return np.concatenate([found.start_s[:1], found.start_s[pause + 1], end_s[pause], end_s[-1:]])


def _test_span(found: breaths.Exhalations) -> tuple[float, float]:
    """From the first to the last breath with another near it: a draught is not the test."""
    paired = np.flatnonzero(np.diff(found.start_s) <= LONGEST_BREATH_S)
    first, last = (paired[0], paired[-1] + 1) if paired.size else (0, -1)
    return found.start_s[first], found.start_s[last] + found.cycle_s[last]


def _gain_doubt(o2: Array, co2: Array, hpa: float) -> float:
    """Without room air the gain is taken as 1. This is how far physiology disagrees."""
    if not np.isfinite(o2).any():
        return 0.0
    if np.isfinite(o2 + co2).mean() > 0.5:  # the O2 deficit is close to the CO2 at any usual RER
        return abs(series.median(o2 / (physics.FIO2 - 1.08 * co2)) - 1)
    deficit = 1 / (_LOWEST_VE_VO2 * physics.stpd(hpa, 37.0, physics.saturation_hpa(37.0)))
    return abs(float(np.nanpercentile(o2, 10)) / (physics.FIO2 - deficit) - 1)
