"""Finds the strokes of a calibration syringe in a recording."""

from dataclasses import dataclass, replace

import numpy as np

from vo2mask.analysis.airflow.flow import flow_l_s
from vo2mask.analysis.gases import climate, readings
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions
from vo2mask.recording import Array, Calibration, Recording, Tube

# Name, the mean flow to aim for, and the highest that counts, in L/s through the 20 mm throat
_SPEEDS = (("slow", 0.6, 1.0), ("medium", 1.6, 2.4), ("fast", 3.3, np.inf))
_LEAST_SHARE = 0.4  # of the syringe; less is a puff from handling it


@dataclass(frozen=True)
class Stroke:
    """Each sample's volume and Reynolds number are those of a tube whose Cd is 1."""

    start_s: float
    seconds: float
    ideal_l: Array
    ideal_reynolds: Array
    speed: str
    fault: str | None  # why it cannot be used


def aims_s(litres: float, tube: Tube) -> dict[str, float]:
    """How long a stroke of each speed should take."""
    return {name: litres / (aim * _capacity(tube)) for name, aim, _ in _SPEEDS}


def find(recording: Recording, litres: float, hpa: float) -> list[Stroke]:
    found, tube = conditions.exhalations(recording), recording.meta.tube
    temp_c, vapour = room(recording)
    if np.isnan(temp_c + vapour):
        temp_c, vapour = climate.ROOM_C, climate.ROOM_HPA
    density = physics.density(hpa, temp_c, vapour, physics.FIO2, physics.FICO2)
    ideal = replace(recording.meta, tube=replace(tube, cd=1.0), calibration=Calibration())
    flow = flow_l_s(found.dp_pa, hpa, density, temp_c, ideal)
    reynolds = physics.reynolds(flow, density, temp_c, tube.throat_mm)
    strokes = []
    for n, rows in enumerate(map(slice, found.first, found.stop)):
        volume = (flow[rows] * found.weight_s[rows]).clip(0) * np.nan_to_num(found.scale[n], nan=1)
        start_s, seconds = found.start_s[n], _busy_s(flow[rows], found.weight_s[rows])
        fault = None
        if tube.cd * volume.sum() < _LEAST_SHARE * litres:
            fault = "not a whole stroke"
        elif found.clipped[rows].any():
            fault = "too fast for the pressure sensor"
        elif np.isnan(found.scale[n]) or _has_gap(recording, found.time_s[rows]):
            fault = "readings are missing"
        speed = next(name for name, _, top in _SPEEDS if litres / seconds <= top * _capacity(tube))
        strokes.append(Stroke(start_s, seconds, volume, reynolds[rows].clip(0), speed, fault))
    return strokes


def room(recording: Recording) -> tuple[float, float]:
    """The temperature and vapour pressure of the air in the syringe, or NaN."""
    gas = readings.clean(recording.gas, recording.meta.o2_polls)
    vapour = gas.humidity_percent / 100 * physics.saturation_hpa(gas.temperature_c)
    return series.median(gas.temperature_c) - physics.SCD_HEATING_C, series.median(vapour)


def _capacity(tube: Tube) -> float:
    """A narrow throat reaches the sensor's limit sooner, so its strokes must be slower."""
    return min(1.0, (tube.throat_mm / 20) ** 2)


def _busy_s(flow: Array, weight_s: Array) -> float:
    return float(weight_s[flow >= 0.1 * flow.max()].sum())


def _has_gap(recording: Recording, stroke_s: Array) -> bool:
    """The analysis fills short gaps with estimates, which a calibration must not rest on."""
    time_s = recording.pressure.time_s
    period_s = series.median(np.diff(time_s))
    heard = time_s[np.isfinite(recording.pressure.pressure_pa)]
    first, last = np.searchsorted(heard, [stroke_s[0], stroke_s[-1]])
    return bool((np.diff(heard[max(first - 1, 0) : last + 2]) > 1.5 * period_s).any())
