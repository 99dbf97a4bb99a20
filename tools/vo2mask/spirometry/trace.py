"""Flow at BTPS against time, from a table of flow or from a recording's pressure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from vo2mask.analysis import options
from vo2mask.analysis.airflow import flow, pressure
from vo2mask.analysis.gases import climate, readings
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.analysis.trust import quality
from vo2mask.errors import InputError, Notice
from vo2mask.recording import Array, ColumnUse, Recording
from vo2mask.spirometry import faint

MOVING_L_S = 0.25  # above any zero error, and below any breath
_LEAST_SAMPLES = 10
_LONGEST_S = 7200.0
_SLOWEST_PERIOD_S = 0.26
_SLOW_READ_MS = 20
_LEAST_FLOOR_L_S = 0.005
_BREATH_O2, _BREATH_CO2 = 0.16, 0.04
_NO_ZERO = Notice(
    "no_still_air",
    "There is no still air to take the zero from, so a zero error would count as volume. "
    "Record a few seconds before the first blow.",
)


@dataclass(frozen=True)
class Trace:
    """Exhalation is positive. Missing samples are left out, and `holes_s` says where."""

    name: str
    time_s: Array
    flow_l_s: Array
    calm_l_s: Array  # the same, with faint flow averaged: for finding where breaths end
    noise_l_s: float  # of one sample at a high flow
    floor_l_s: float  # less than this may be noise
    holes_s: Array  # rows of start and end
    clipped: series.Mask
    warnings: tuple[Notice, ...] = ()
    columns: ColumnUse | None = None  # if it was read from a table

    @cached_property
    def period_s(self) -> float:
        return series.median(np.diff(self.time_s))

    @cached_property
    def volume_l(self) -> Array:
        return cumulative_trapezoid(self.flow_l_s, self.time_s, initial=0)

    @cached_property
    def shows_inhalation(self) -> bool:
        return bool(self.smooth_l_s.min() < -MOVING_L_S)

    @cached_property
    def smooth_l_s(self) -> Array:
        return faint.smooth(self.calm_l_s, 0.05, self.period_s)


def from_flow(
    name: str, time_s: Array, flow_l_s: Array, warnings: tuple[Notice, ...] = ()
) -> Trace:
    """`time_s` rises strictly. A flow that is NaN is a hole."""
    known = np.isfinite(flow_l_s)
    period_s = _period_s(name, time_s[known])
    holes_s = _holes_s(time_s, time_s[known], period_s)
    time_s, flow_l_s = time_s[known], flow_l_s[known]
    sigma = faint.noise(flow_l_s, period_s)
    zero = faint.zero(flow_l_s, _resting(flow_l_s, period_s), sigma, period_s)
    flow_l_s = flow_l_s - (zero or 0.0)
    if abs(zero or 0) >= _LEAST_FLOOR_L_S:
        text = f"Still air read {zero:+.3f} L/s. That was taken off every sample."
        warnings += (Notice("zero_offset", text),)
    calm = faint.denoised(flow_l_s, sigma, period_s)
    floor = max(sigma, _LEAST_FLOOR_L_S)
    unclipped = np.zeros(time_s.size, bool)
    return Trace(name, time_s, flow_l_s, calm, sigma, floor, holes_s, unclipped, warnings)


def from_recording(
    recording: Recording, pressure_hpa: float | None = None, altitude_m: float | None = None
) -> Trace:
    options.check(pressure_hpa=pressure_hpa, altitude_m=altitude_m)
    if not recording.meta.litres_known:
        raise InputError(
            f"{recording.name} is from a tube of unknown size, so it has no litres. "
            "Run 'vo2mask calibrate flow', and blow again."
        )
    hpa, source = climate.barometric(recording, pressure_hpa, altitude_m)
    raw = recording.pressure
    period_s = _period_s(recording.name, raw.time_s[np.isfinite(raw.pressure_pa)])
    # At 100 Hz a sample is a single read, so there is no mean of roots to undo.
    part = recording.meta.pressure_sensor
    signal = pressure.clean(
        raw, recording.meta.volume_mean and period_s > part.read_ms / 1000, part
    )
    _period_s(recording.name, signal.time_s)
    sigma = faint.noise(signal.dp_pa, period_s)
    resting = _resting(_btps_l_s(signal.dp_pa, recording, hpa), period_s)
    zero = faint.zero(signal.dp_pa, resting, sigma, period_s)
    dp_pa = faint.denoised(signal.dp_pa - (zero or 0.0), sigma, period_s)
    flow_l_s = _btps_l_s(dp_pa, recording, hpa)
    floor = max(float(_btps_l_s(np.array([sigma]), recording, hpa)[0]), _LEAST_FLOOR_L_S)
    delay_s = period_s / 2 * recording.meta.volume_mean
    return Trace(
        recording.name,
        signal.time_s - delay_s,
        flow_l_s,
        flow_l_s,
        0.0,
        floor,
        _holes_s(raw.time_s, signal.time_s, period_s) - delay_s,
        np.abs(signal.dp_pa + signal.zero_pa) >= recording.meta.pressure_sensor.limit_pa,
        (*_doubts(recording, source), *([_NO_ZERO] if zero is None else [])),
    )


def _period_s(name: str, time_s: Array) -> float:
    if time_s.size < _LEAST_SAMPLES:
        raise InputError(f"{name} has only {time_s.size} samples of flow. Record the blow again.")
    period_s = series.median(np.diff(time_s))
    if not 1e-5 <= period_s <= _SLOWEST_PERIOD_S:
        raise InputError(
            f"{name} has a sample every {period_s:g} s, and a blow needs about 100 a second. "
            "Check the unit in the time column's name, such as time_s or time_ms."
        )
    if time_s.size * period_s > _LONGEST_S:
        raise InputError(f"{name} is over two hours long. Give only the part with the blows.")
    return period_s


def _resting(flow_l_s: Array, period_s: float) -> series.Mask:
    return np.abs(faint.smooth(flow_l_s, 0.1, period_s)) < MOVING_L_S


def _holes_s(logged_s: Array, kept_s: Array, period_s: float) -> Array:
    """Between two kept samples that are far apart, or that have a failed one between them."""
    skipped = np.diff(np.searchsorted(logged_s, kept_s)) > 1
    before = np.flatnonzero(skipped | (np.diff(kept_s) > max(2.5 * period_s, 0.025)))
    return np.column_stack([kept_s[before], kept_s[before + 1]])


def _btps_l_s(dp_pa: Array, recording: Recording, hpa: float) -> Array:
    """Breath passes the tube on the way out, and room air on the way in."""

    def converted(temp_c: float, vapour_hpa: float, o2: float, co2: float) -> Array:
        density = physics.density(hpa, temp_c, vapour_hpa, o2, co2)
        at_tube = flow.flow_l_s(dp_pa, hpa, density, temp_c, recording.meta)
        return at_tube * physics.btps(hpa, temp_c, vapour_hpa)

    exhaled = converted(climate.BREATH_C, climate.BREATH_HPA, _BREATH_O2, _BREATH_CO2)
    if not recording.meta.tube.cd_reverse:
        return np.where(exhaled < -MOVING_L_S, 0.0, exhaled)  # a valve's flick, not a breath
    return np.where(dp_pa < 0, converted(*_room(recording), physics.FIO2, physics.FICO2), exhaled)


def _room(recording: Recording) -> tuple[float, float]:
    """Temperature and vapour pressure, from the gas readings that hold no breath."""
    gas = readings.clean(recording.gas, 1)
    air = gas.co2_ppm < 3000
    vapour = gas.humidity_percent / 100 * physics.saturation_hpa(gas.temperature_c)
    found = series.median(gas.temperature_c[air]), series.median(vapour[air])
    if np.isnan(found).any():
        return climate.ROOM_C, climate.ROOM_HPA
    return found[0] - physics.SCD_HEATING_C, found[1]


def _doubts(recording: Recording, pressure_source: str) -> Iterator[Notice]:
    yield from (n for n in quality.provenance(recording.meta) if n.code != "not_a_test")
    yield from recording.warnings
    if (part := recording.meta.pressure_sensor).read_ms > _SLOW_READ_MS:
        yield Notice(
            "slow_sensor",
            f"The {part.label} is read only every {part.read_ms} ms, so PEF reads low and the "
            "start of the blow is blurred. FEV1 and FVC suffer less.",
        )
    if pressure_source == "assumed":
        yield Notice(
            "pressure_assumed",
            "Barometric pressure was not recorded, so sea level was assumed. Every 1000 m puts "
            "flows and volumes about 11 % too low. Give --pressure-hpa or --altitude-m.",
        )
