"""The three bench checks, with what the C++ prototype measured in each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf, nan

import numpy as np

from vo2mask.analysis.exchange import corrected
from vo2mask.analysis.gases import readings
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions
from vo2mask.calibration.outcome import Check, Outcome
from vo2mask.recording import Array, Gas, Recording

BREATHS = 11
STILL_S = 360.0
CO2_RISE_S, CO2_RECOVERY_S = 180.0, 2400.0
_START_S = 15.0  # of room air, at the start of the sealed box and the breaths

_DRAUGHT = "Keep draughts off the tube, and check the pressure sensor's hoses."
_LINK = "Move the computer closer, or run `vo2mask doctor`."
_O2 = "Let the O2 sensor warm up for ten minutes, and check it with `vo2mask calibrate gas`."
_CO2 = "Air the room, keep faces away, and check the sensor with `vo2mask calibrate gas`."
_BOX = "Check the lid's seal, use more soda and vinegar, and keep the sensors uncovered."
_AIRING = "Take the mask out of the box into moving fresh air, and keep recording."
_SEAL = "Check the cushion's seal, the valves and the hoses."

# Label, unit, limits, decimals, remedy, and the prototype's figure
_RULES: dict[str, tuple[str, str, float, float, int, str, str | None]] = {
    "length": ("Length", "s", 300, inf, 0, "Record six minutes.", "360"),
    "pressure_zero": ("Pressure zero", "Pa", -0.1, 0.1, 3, _DRAUGHT, "0.002"),
    "pressure_noise": ("Pressure noise", "Pa", 0.001, 0.05, 3, _DRAUGHT, "0.012"),
    "o2": ("O2", "%", 19.5, 21.5, 2, _O2, "20.50 to 20.53"),
    "o2_noise": ("O2 noise", "%", -inf, 0.15, 2, _O2, "0.04"),
    "co2": ("CO2", "ppm", 300, 1500, 0, _CO2, "500 to 600"),
    "co2_noise": ("CO2 noise", "ppm", 0.1, 30, 1, _CO2, "10"),
    "pressure_rate": ("Pressure rate", "Hz", 8.5, inf, 2, _LINK, "9.0"),
    "gas_rate": ("Gas rate", "Hz", 0.45, inf, 2, _LINK, "0.5"),
    "co2_rise": ("CO2 at its ceiling in", "s", -inf, CO2_RISE_S, 0, _BOX, "66 to 70"),
    "o2_lowest": ("Lowest O2", "%", 10, 19, 1, _BOX, "16.6 to 17.8"),
    "o2_recovery": ("O2 back within 0.5 in", "min", -inf, 5, 1, _AIRING, "about 2"),
    "co2_recovery": ("CO2 cleared in", "min", -inf, CO2_RECOVERY_S / 60, 1, _AIRING, "20 to 29"),
    "count": ("Breaths", "", BREATHS - 1, BREATHS + 1, 0, f"Take {BREATHS}. {_SEAL}", "11"),
    "peak_flow": ("Peak flow", "L/min", 12, 150, 1, _SEAL, "39.7"),
    "smallest": ("Smallest breath", "L", 0.2, 4, 2, _SEAL, "0.37"),
    "largest": ("Largest breath", "L", 0.4, 4, 2, _SEAL, "1.35"),
    "o2_fall": ("O2 falls by", "%", 1.5, 9, 1, _O2, None),
    "co2_highest": ("CO2 rises to", "ppm", 15_000, inf, 0, _CO2, None),
}


def _check(code: str, value: float) -> Check:
    rule = _RULES[code]
    return Check(code, rule[0], float(value), *rule[1:])


def _gas(recording: Recording) -> Gas:
    return readings.clean(recording.gas, recording.meta.o2_polls)


def _at_start(gas: Gas, values: Array) -> float:
    return series.median(values[gas.time_s < gas.time_s[:1] + _START_S])


def _first(time_s: Array, when: series.Mask) -> float:
    return float(time_s[when][0]) if when.any() else nan


def _last(time_s: Array, when: series.Mask) -> float:
    return _first(time_s[::-1], when[::-1])


def _mean_and_noise(values: Array) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    return (known.mean(), known.std()) if known.size > 1 else (nan, nan)


def still_air(recording: Recording, hpa: float | None = None) -> Iterator[Check]:
    pressure, gas = recording.pressure, _gas(recording)
    length_s = series.highest(np.append(pressure.time_s, gas.time_s))
    yield _check("length", length_s)
    for codes, values in (
        (("pressure_zero", "pressure_noise"), pressure.pressure_pa),
        (("o2", "o2_noise"), gas.o2_percent),
        (("co2", "co2_noise"), gas.co2_ppm),
    ):
        yield from map(_check, codes, _mean_and_noise(values))
    rate = _check("pressure_rate", np.isfinite(pressure.pressure_pa).sum() / (length_s or nan))
    if recording.meta.volume_mean:  # our firmware's rate is settable, and exact
        rate = replace(rate, low=0.98 / series.median(np.diff(pressure.time_s)))
    yield rate
    yield _check("gas_rate", np.isfinite(gas.o2_percent + gas.co2_ppm).sum() / (length_s or nan))


def co2_rise_s(recording: Recording) -> float:
    """From its last reading near room air to its first at the ceiling, or NaN."""
    gas = _gas(recording)
    full_s = _first(gas.time_s, gas.co2_ppm >= physics.SCD_LIMIT_PPM)
    low = gas.co2_ppm < _at_start(gas, gas.co2_ppm) + 200
    return full_s - _last(gas.time_s, low & (gas.time_s < full_s))


def recovery_s(recording: Recording) -> tuple[float, float]:
    """Of O2 and of CO2, from when the box was opened. NaN until each is back."""
    gas = _gas(recording)
    time_s, o2, co2 = gas.time_s, gas.o2_percent, gas.co2_ppm
    air_o2, lowest = _at_start(gas, o2), -series.highest(-o2)
    opened_s = _last(time_s, (o2 < lowest + 0.1 * (air_o2 - lowest)) & (o2 < air_o2 - 0.5))
    clear_ppm = np.fmax(1000, _at_start(gas, co2) + 200)
    o2_s, co2_s = (
        _first(time_s, back & (time_s > opened_s)) for back in (o2 > air_o2 - 0.5, co2 < clear_ppm)
    )
    return o2_s - opened_s, co2_s - opened_s


def sealed_box(recording: Recording, hpa: float | None = None) -> Iterator[Check]:
    o2_s, co2_s = recovery_s(recording)
    yield _check("co2_rise", co2_rise_s(recording))
    yield _check("o2_lowest", -series.highest(-_gas(recording).o2_percent))
    yield _check("o2_recovery", o2_s / 60)
    yield _check("co2_recovery", co2_s / 60)


def breaths(recording: Recording, hpa: float | None = None) -> Iterator[Check]:
    found, gas = corrected.measure(recording, hpa), _gas(recording)
    litres = found.table.vt_l if found else np.empty(0)
    yield _check("count", litres.size)
    yield _check("peak_flow", series.highest(found.flow_l_min) if found else nan)
    yield _check("smallest", -series.highest(-litres))
    yield _check("largest", series.highest(litres))
    yield _check("o2_fall", series.highest(_at_start(gas, gas.o2_percent) - gas.o2_percent))
    yield _check("co2_highest", series.highest(gas.co2_ppm))


CHECKS: dict[str, Callable[[Recording, float | None], Iterator[Check]]] = {
    "still-air": still_air,
    "sealed-box": sealed_box,
    "breaths": breaths,
}


def judge(name: str, recording: Recording, pressure_hpa: float | None = None) -> Outcome:
    warnings = conditions.notices(recording)
    return Outcome(tuple(CHECKS[name](recording, pressure_hpa)), {}, warnings)
