"""Exhaled CO2 for each breath: from the STC31-C, else the SCD30, else an estimate."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.gases import lag, readings
from vo2mask.analysis.gases.baseline import Air
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.errors import Notice
from vo2mask.recording import Array, Gas, Recording

_SCD30 = lag.Response(tau_s=20.0, agility=5.0)
_STC31 = lag.Response(tau_s=3.0, agility=1.0)
_LEAST_IN_BREATH = 0.005
_LARGEST_DISAGREEMENT = 0.005
_DEAD_RER, _LIVING_RER, _DEAD_FOR_S = 0.5, 0.68, 40.0

_UNZEROED = Notice(
    "stc31_unused",
    "The STC31-C could not be zeroed, so its readings were left out. "
    "Record 90 s of room air before putting the mask on.",
)
_DISAGREE = Notice(
    "co2_disagreement",
    "The two CO2 sensors differ by over 0.5 % of the gas where both were in range. "
    "The STC31-C was used, and RER may be off. Run `vo2mask calibrate gas`.",
)


@dataclass(frozen=True)
class Co2:
    """Fractions of the wet gas. `measured` is NaN where unknown."""

    measured: Array
    floor: Array  # the SCD30's ceiling where it clipped, else 0
    silent: series.Mask  # where the SCD30 answered, but saw no breath
    warnings: tuple[Notice, ...] = ()


def measure(
    recording: Recording, gas: Gas, air: Air, pressure_hpa: float, at_s: Array, jumps_s: Array
) -> Co2:
    """`gas` is the recording's, cleaned. `at_s` holds one time for each breath."""
    scale = 1e-6 * physics.SEA_LEVEL_HPA / pressure_hpa / recording.meta.calibration.co2_gain
    at_limit = gas.co2_ppm >= physics.SCD_LIMIT_PPM
    in_range = readings.thawed(np.where(at_limit, np.nan, gas.co2_ppm))
    exposed = scale * lag.undo(gas.time_s, in_range, _SCD30, jumps_s, at_s)
    scd, silent = _if_alive(exposed), exposed <= _LEAST_IN_BREATH
    flags = np.where(np.isfinite(gas.co2_ppm), at_limit, np.nan)
    # A breath shows in the readings that follow it, so those must be in range too.
    clipped = np.zeros(at_s.size, bool)
    for later_s in (0.0, 2.0, 4.0):
        clipped |= series.resample(at_s + later_s, gas.time_s, flags, 10.0) > 0
    scd[clipped] = np.nan
    floor = clipped * scale * physics.SCD_LIMIT_PPM

    extras = recording.extras
    ppm = readings.despiked(extras.stc31_co2_ppm, -2e4, 1.5e5, 1.5e4)
    stc = 1e-6 * lag.undo(extras.time_s, ppm, _STC31, jumps_s, at_s)
    if not np.isfinite(stc).any():
        return Co2(scd, floor, silent)
    in_air = series.resample(gas.time_s[air.before | air.after], extras.time_s, 1e-6 * ppm, 2.0)
    room = scale * air.ppm
    offset = _offset(in_air - room, stc - scd)
    if np.isnan(offset):
        return Co2(scd, floor, silent, (_UNZEROED,))
    stc = _if_alive(stc - offset)
    apart = (
        np.isfinite(stc - scd).sum() >= 20
        and abs(series.median(stc - scd)) > _LARGEST_DISAGREEMENT
    )
    return Co2(np.where(np.isfinite(stc), stc, scd), floor, silent, (_DISAGREE,) if apart else ())


def estimate(at_s: Array, o2: Array, floor: Array) -> Array:
    """The dry CO2 fraction that physiology suggests, given dry O2 fractions and a dry floor."""
    known = np.nan_to_num(o2), np.isfinite(o2)
    window = np.searchsorted(at_s, at_s - 15), np.searchsorted(at_s, at_s + 15, side="right")
    steady = series.ratio(series.sums(known[0], *window), series.sums(known[1], *window))
    if not np.isfinite(steady).any():
        return steady
    rer = physics.estimated_rer(steady, np.nanpercentile(steady, 10))
    return np.maximum(physics.co2_at_rer(o2, rer), floor)


def died_s(time_s: Array, rer: Array) -> float:
    """When CO2 began a fall to an RER that no body gives, or NaN if it never did.

    An RER that is low from the start could as well be the O2 sensor's fault, unless it is nil.
    """
    time_s, rer = time_s[np.isfinite(rer)], rer[np.isfinite(rer)]
    starts, stops = series.runs(series.rolling_median(rer, 5) < _DEAD_RER)
    for start, stop in zip(starts, stops, strict=True):
        if time_s[stop - 1] - time_s[start] < _DEAD_FOR_S:
            continue
        usual = series.median(rer[:start])
        if usual >= _LIVING_RER and time_s[start] - time_s[0] >= _DEAD_FOR_S:
            return float(time_s[np.flatnonzero(rer[:start] >= 0.9 * usual)[-1] + 1])
        if series.median(rer[start:stop]) < 0.15:
            return float(time_s[start])
    return np.nan


def _offset(in_air: Array, in_breath: Array) -> float:
    """From room air if there is enough of it, else from breaths within the SCD30's range."""
    for differences, least in ((in_air, 8), (in_breath, 8), (in_air, 3)):
        if np.isfinite(differences).sum() >= least:
            return series.median(differences)
    return np.nan


def _if_alive(fractions: Array) -> Array:
    """A value near room air during a breath means that the sensor is not seeing it."""
    return np.where(fractions > _LEAST_IN_BREATH, fractions, np.nan)
