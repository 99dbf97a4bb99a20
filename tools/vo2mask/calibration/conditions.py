"""What every calibration needs of a recording before its figures mean anything."""

import numpy as np

from vo2mask.analysis import options
from vo2mask.analysis.airflow import breaths, pressure
from vo2mask.analysis.gases import climate
from vo2mask.analysis.trust import quality
from vo2mask.errors import InputError, Notice
from vo2mask.recording import Recording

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


def has_scd30(recording: Recording) -> bool:
    return bool(np.isfinite(recording.gas.co2_ppm).any())


def exhalations(recording: Recording) -> breaths.Exhalations:
    meta = recording.meta
    return breaths.find(pressure.clean(recording.pressure, meta.volume_mean, meta.pressure_sensor))
