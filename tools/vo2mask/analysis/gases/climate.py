"""Barometric pressure, and the temperature and water vapour of the gas in the mask."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.gases import lag
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics, pressure_at_altitude
from vo2mask.recording import Array, Gas, Recording

_HUMIDITY = lag.Response(physics.HUMIDITY_TAU_S, agility=0.5)
ROOM_C, ROOM_HPA = physics.ROOM_C, physics.ROOM_HPA
BREATH_C, BREATH_HPA = physics.BREATH_C, physics.BREATH_HPA


@dataclass(frozen=True)
class Climate:
    """`temp_c` and `vapour_hpa` have a value for each breath, the others for each gas row."""

    temp_c: Array
    vapour_hpa: Array
    sensed_c: Array
    sensed_hpa: Array
    assumed: bool


def barometric(
    recording: Recording, pressure_hpa: float | None, altitude_m: float | None
) -> tuple[float, str]:
    """The best pressure at hand, and where it came from."""
    known = pressures(recording, pressure_hpa, altitude_m) or {"assumed": physics.SEA_LEVEL_HPA}
    return next((hpa, source) for source, hpa in known.items())


def pressures(
    recording: Recording, pressure_hpa: float | None, altitude_m: float | None
) -> dict[str, float]:
    """What each source that knows a pressure makes it, best first."""
    logged = recording.extras.pressure_hpa
    candidates = {
        "given": pressure_hpa,
        "barometer": series.median(logged[(logged >= 300) & (logged <= 1100)]),
        "recording": recording.meta.pressure_hpa,
        "altitude": None if altitude_m is None else pressure_at_altitude(altitude_m),
    }
    return {source: float(p) for source, p in candidates.items() if p and 300 <= p <= 1100}


def in_mask(gas: Gas, at_s: Array, jumps_s: Array) -> Climate:
    """Heating lowers the SCD30's relative humidity, but leaves the vapour pressure right."""
    sensed = gas.humidity_percent / 100 * physics.saturation_hpa(gas.temperature_c)
    vapour = lag.undo(gas.time_s, sensed, _HUMIDITY, jumps_s, at_s)
    measured = np.isfinite(vapour)
    if not measured.any():
        near_breath = np.isfinite(series.resample(gas.time_s, at_s, at_s, 15.0))
        breathing = near_breath & (gas.time_s >= jumps_s[0])
        return Climate(
            np.full(at_s.size, BREATH_C),
            np.full(at_s.size, BREATH_HPA),
            np.where(breathing, BREATH_C, ROOM_C),
            np.where(breathing, BREATH_HPA, ROOM_HPA),
            assumed=True,
        )
    return Climate(
        series.resample(at_s, gas.time_s, gas.temperature_c) - physics.SCD_HEATING_C,
        series.resample(at_s, at_s, vapour).clip(0, physics.saturation_hpa(37.0)),
        series.resample(gas.time_s, gas.time_s, gas.temperature_c) - physics.SCD_HEATING_C,
        series.resample(gas.time_s, gas.time_s, sensed),
        assumed=bool(measured.mean() < 0.5),
    )
