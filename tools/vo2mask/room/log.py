"""A room's CO2 against time, from a logger's table or from the mask's SCD30."""

from dataclasses import dataclass, replace
from math import isfinite, nan

import numpy as np

from vo2mask.analysis import options
from vo2mask.analysis.gases import climate
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.analysis.trust import quality
from vo2mask.errors import InputError, Notice
from vo2mask.reading import Table, Times
from vo2mask.recording import Array, ColumnUse, Gas, Recording
from vo2mask.room import logger
from vo2mask.room.period import Period

_LEAST_PPM = 300.0  # no air on Earth has less, so the sensor is at fault
_CEILINGS_PPM = (2000, 5000, 8192, 10_000)  # where other sensors' outputs end
_LEAST_READINGS = 6


@dataclass(frozen=True)
class Log:
    """Usable readings as true mole fractions of moist air, in seconds from the log's start."""

    name: str
    time_s: Array
    ppm: Array
    temperature_c: float
    pressure_hpa: float
    left_out: int
    warnings: tuple[Notice, ...]
    columns: ColumnUse | None = None


def load(
    source: Recording | Table,
    *,
    co2_column: str | None = None,
    time_column: str | None = None,
    uncompensated: bool = False,
    temperature_c: float | None = None,
    pressure_hpa: float | None = None,
    altitude_m: float | None = None,
    period: Period | None = None,
) -> Log:
    """`uncompensated` says that a logger, like the mask, reads low in thin air."""
    options.check(temperature_c=temperature_c, pressure_hpa=pressure_hpa, altitude_m=altitude_m)
    is_mask = isinstance(source, Recording) or source.find("o2_percent") is not None
    period = period or Period()
    recording, columns = (
        (_within(source, period), None)
        if isinstance(source, Recording)
        else logger.as_recording(source, co2_column, time_column, period)
    )
    hpa, hpa_source = climate.barometric(recording, pressure_hpa, altitude_m)
    gas = recording.gas
    if is_mask and not np.isfinite(gas.co2_ppm).any():
        raise InputError(
            f"{recording.name} has no CO2 readings. `room` needs a mask with an SCD30."
        )
    gain = scd30_gain(hpa, recording.meta.calibration.co2_gain) if is_mask or uncompensated else 1
    usable, dropped = _screen(gas.co2_ppm, gain)
    _check_enough(recording.name, gas.time_s[usable], dropped)
    warnings = [*quality.provenance(recording.meta), *recording.warnings, *dropped]
    if temperature_c is None:
        temperature_c = series.median(gas.temperature_c) - physics.SCD_HEATING_C * is_mask
    if not -10 <= temperature_c <= 45:
        temperature_c = climate.ROOM_C
        text = "No air temperature is known, so 22 °C was used. Every 3 °C is worth 1 % of VCO2."
        warnings.append(Notice("temperature_assumed", text))
    if hpa_source == "assumed":
        text = (
            "Barometric pressure is unknown, so sea level was assumed. Above 200 m, give "
            "--pressure-hpa or --altitude-m."
        )
        warnings.append(Notice("pressure_assumed", text))
    return Log(
        recording.name,
        gas.time_s[usable] - gas.time_s[0],
        gas.co2_ppm[usable] / gain,
        temperature_c,
        hpa,
        int((np.isfinite(gas.co2_ppm) & ~usable).sum()),
        tuple(warnings),
        columns,
    )


def _within(recording: Recording, period: Period) -> Recording:
    gas, started = recording.gas, recording.started
    rows, _ = period.select(recording.name, Times(gas.time_s + (started or 0), bool(started)))
    return replace(recording, gas=Gas(**{name: v[rows] for name, v in vars(gas).items()}))


def scd30_gain(hpa: float, co2_gain: float) -> float:
    """The mask's reading over the true value. Its SCD30 is never told the pressure."""
    return co2_gain * hpa / physics.SEA_LEVEL_HPA


def _screen(read_ppm: Array, gain: float) -> tuple[series.Mask, list[Notice]]:
    clipped = read_ppm >= physics.SCD_LIMIT_PPM
    top = series.highest(read_ppm)
    if top in _CEILINGS_PPM and (read_ppm == top).sum() >= 3:
        clipped = read_ppm == top
    low = read_ppm / gain < _LEAST_PPM
    usable = np.isfinite(read_ppm) & ~clipped & ~low
    spikes = np.zeros_like(usable)
    spikes[usable] = _spikes(read_ppm[usable])
    reasons = {
        "co2_clipped": (clipped, "at the sensor's limit", "Keep breath away from the sensor."),
        "co2_too_low": (
            low,
            f"under {_LEAST_PPM:.0f} ppm, or that stand for no reading as -1 does,",
            "If they are real readings, check the sensor in outdoor air.",
        ),
        "co2_spikes": (spikes, "far from their neighbours", "Keep breath away from the sensor."),
    }
    return usable & ~spikes, [
        Notice(code, f"CO2 readings {what} were left out: {found.sum()} in all. {remedy}")
        for code, (found, what, remedy) in reasons.items()
        if found.any()
    ]


def _spikes(ppm: Array) -> series.Mask:
    """Readings that stand off their neighbours by far more than the local steps explain."""
    if ppm.size < 12:
        return np.zeros(ppm.size, bool)
    steps = np.abs(np.diff(ppm, prepend=ppm[1]))
    usual = np.maximum(series.rolling_median(steps, 11), np.median(steps))
    return np.abs(ppm - series.rolling_median(ppm, 5)) > 50 + 5 * usual


def _check_enough(name: str, time_s: Array, dropped: list[Notice]) -> None:
    span_s = float(np.ptp(time_s)) if time_s.size else nan
    if time_s.size < _LEAST_READINGS or not (isfinite(span_s) and span_s > 0):
        raise InputError(
            f"{name} has only {np.unique(time_s).size} usable CO2 readings. "
            + "".join(f"{notice.message} " for notice in dropped)
            + "Log for at least ten minutes, in ppm."
        )
