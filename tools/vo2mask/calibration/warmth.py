"""How the O2 cell's gain follows its temperature, from air that is warmed and cooled."""

from collections.abc import Iterator
from math import nan

import numpy as np

from vo2mask.analysis.gases import lag, readings
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions
from vo2mask.calibration.outcome import Check, Outcome
from vo2mask.recording import Array, Recording

ROOM_S, WARM_S, COOLING_S = 180.0, 720.0, 720.0
_LAGS_S = np.geomspace(30, 900, 50)
_USUAL_LAG_S = 240.0
_FEWEST_READINGS = 100
_AGAIN = "Keep the mask in the closed box for twelve minutes, and then in the room for as long."


def calibrate(
    recording: Recording, pressure_hpa: float | None = None, altitude_m: float | None = None
) -> Outcome:
    warnings = conditions.notices(recording)
    hpa = conditions.known_pressure(recording, pressure_hpa, altitude_m)
    gas = readings.clean(recording.gas, recording.meta.o2_polls)
    vapour = gas.humidity_percent / 100 * physics.saturation_hpa(gas.temperature_c)
    dry_o2 = gas.o2_percent / (1 - vapour / hpa)
    known = np.isfinite(dry_o2)
    time_s, celsius = gas.time_s[known], gas.temperature_c[known] - physics.SCD_HEATING_C
    remedy = "Check both gas sensors in the mask's self-check. The SCD30 is the thermometer."
    checks = [Check("readings", "Readings", time_s.size, "", _FEWEST_READINGS, remedy=remedy)]
    if checks[0].passed:
        checks += _preconditions(time_s, celsius, gas.co2_ppm)
    if not all(check.passed for check in checks):
        return Outcome(tuple(checks), {}, warnings)
    pct_per_c, lag_s, misfit_pct = _fit(time_s, celsius, dry_o2[known])
    remedy = "Let the O2 sensor settle for ten minutes, keep it dry, and start again."
    checks += [
        Check(
            "misfit",
            "O2 that warmth does not explain",
            misfit_pct,
            "%",
            high=0.25,
            digits=2,
            remedy=remedy,
        ),
        Check("o2_warmth", "O2 gain for each degree", pct_per_c, "%", -0.8, 0.8, 3, remedy),
    ]
    found = {"o2_warmth_pct_c": round(pct_per_c, 4), "o2_warmth_lag_s": round(lag_s)}
    return Outcome(tuple(checks), found, warnings)


def _preconditions(time_s: Array, celsius: Array, co2_ppm: Array) -> Iterator[Check]:
    start, top = series.median(celsius[:5]), float(celsius.max())
    remedy = "Use a warmer or a larger bottle, or a smaller box. The box should stay under 45 °C."
    yield Check("warming", "Warmer than the room by", top - start, "°C", 6, 25, 1, remedy)
    warm_s = time_s[celsius >= (start + top) / 2]
    for code, label, seconds, least in (
        ("before", "Room air before that", warm_s[0] - time_s[0], 60),
        ("warm", "Time in the warmth", warm_s[-1] - warm_s[0], 420),
        ("cooling", "Time back in the room", time_s[-1] - warm_s[-1], 300),
    ):
        value = seconds if top - start >= 1 else nan
        yield Check(code, label, value / 60, "min", least / 60, digits=1, remedy=_AGAIN)
    remedy = "Only room air may reach the sensors. Do not breathe into the box."
    yield Check(
        "co2",
        "Highest CO2",
        series.highest(co2_ppm),
        "ppm",
        high=conditions.AIR_PPM,
        remedy=remedy,
    )


def _fit(time_s: Array, celsius: Array, o2: Array) -> tuple[float, float, float]:
    """Per cent a degree, the lag, and what minute means still miss by, in per cent.

    A steady drift is fitted too, and can be told from warmth since the warmth comes and goes.
    """

    def fitted(lag_s: float) -> tuple[np.ndarray, Array]:
        warmer = lag.follow(time_s, celsius, lag_s) - physics.ROOM_C
        design = np.column_stack([np.ones(time_s.size), warmer, time_s - time_s.mean()])
        terms = np.linalg.lstsq(design, o2)[0]
        return terms, o2 - design @ terms

    def cost(lag_s: float) -> float:
        """A cell that hardly follows warmth shows no lag, and keeps the usual one."""
        misfit = o2.size * np.log(np.mean(fitted(lag_s)[1] ** 2) + 1e-12)
        return misfit + (np.log(lag_s / _USUAL_LAG_S) / 0.5) ** 2

    lag_s = float(min(_LAGS_S, key=cost))
    (level, per_c, _), left = fitted(lag_s)
    by_minute = np.convolve(left, np.full(30, 1 / 30), "valid")
    return float(100 * per_c / level), lag_s, float(100 * by_minute.std() / level)
