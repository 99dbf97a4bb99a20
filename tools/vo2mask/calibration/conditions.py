"""What every calibration needs of a recording before its figures mean anything."""

import numpy as np

from vo2mask.analysis import options
from vo2mask.analysis.airflow import breaths, pressure
from vo2mask.analysis.gases import climate
from vo2mask.analysis.trust import quality
from vo2mask.errors import InputError, Notice
from vo2mask.recording import Array, Recording

AIR_PPM = 3000.0  # stuffy rooms reach this; breath is ten times higher
ROOM_ASSUMED = Notice(
    "humidity_assumed",
    "No SCD30 gave the temperature and humidity, so a room at 22 °C and 50 %RH was assumed. "
    "Calibrate in a room like that.",
)


def refuse_demo(recording: Recording) -> None:
    if recording.meta.demo:
        raise InputError(
            f"{recording.name} comes from the mask's demo mode, which reads no sensor. "
            "Switch the mask off, then on again without holding a button."
        )


def notices(recording: Recording) -> tuple[Notice, ...]:
    refuse_demo(recording)
    assumed = () if has_scd30(recording) else (ROOM_ASSUMED,)
    return (*quality.provenance(recording.meta), *recording.warnings, *assumed)


def known_pressure(
    recording: Recording, pressure_hpa: float | None, altitude_m: float | None
) -> float:
    """Sea level is never assumed: 10 hPa of error would be stored as 1 % of flow or of CO2."""
    options.check(pressure_hpa=pressure_hpa, altitude_m=altitude_m)
    hpa, source = climate.barometric(recording, pressure_hpa, altitude_m)
    if source == "assumed":
        raise InputError(
            f"{recording.name} has no air pressure, which a calibration needs. "
            "Give --pressure-hpa, or else --altitude-m."
        )
    return hpa


def require(kind: str, heard: Recording) -> None:
    """Refuses a calibration that this mask cannot finish, from a few seconds of its readings."""
    lacking = None
    if kind == "warmth" and not has_scd30(heard):
        lacking = "the SCD30 as its thermometer, and none answers. A mask without one skips it"
    elif kind != "flow" and not np.isfinite(heard.gas.o2_percent).any():
        lacking = "the O2 sensor, which does not answer. See the mask's self-check"
    elif kind in ("flow", "bag") and not np.isfinite(heard.pressure.pressure_pa).any():
        lacking = "the pressure sensor, which does not answer. See the mask's self-check"
    elif kind == "bag" and not heard.meta.litres_known:
        lacking = "the depth of each breath. Run `vo2mask calibrate flow` first on this tube"
    if lacking:
        raise InputError(f"The {kind} calibration needs {lacking}.")


def has_scd30(recording: Recording) -> bool:
    return bool(np.isfinite(recording.gas.co2_ppm).any())


def exhalations(recording: Recording) -> breaths.Exhalations:
    meta = recording.meta
    return breaths.find(pressure.clean(recording.pressure, meta.volume_mean, meta.pressure_sensor))


def peaks_pa(found: breaths.Exhalations) -> Array:
    return np.array([found.dp_pa[rows].max() for rows in map(slice, found.first, found.stop)])
