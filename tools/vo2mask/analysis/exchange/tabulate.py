"""Puts a recording's breaths and its optional readings into one table."""

from typing import Any

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.recording import Array, BreathTable, Recording

_EXTRAS_REACH_S = 6.0


def breath_table(recording: Recording, time_s: Array, **columns: Any) -> BreathTable:
    extras = recording.extras

    def at_breaths(values: Array) -> Array:
        return series.resample(time_s, extras.time_s, values, _EXTRAS_REACH_S)

    hr_bpm = extras.hr_bpm.copy()
    hr_bpm[(hr_bpm < 25) | (hr_bpm > 250)] = np.nan  # a strap off the skin sends 0
    return BreathTable(
        name=recording.name,
        time_s=time_s,
        hr_bpm=at_breaths(hr_bpm),
        load=at_breaths(extras.speed_km_h),
        power_w=at_breaths(extras.power_w),
        mass_kg=recording.meta.mass_kg,
        started=recording.started,
        **columns,
    )


def no_breaths(recording: Recording) -> BreathTable:
    names = (
        "vo2_ml_min",
        "vco2_ml_min",
        "ve_l_min",
        "rf_per_min",
        "vt_l",
        "feo2_pct",
        "feco2_pct",
    )
    return breath_table(recording, np.empty(0), **dict.fromkeys(names, np.empty(0)))
