"""What can go wrong during a test, done to a sound recording.

Each mishap takes the recording and its `Times`, and returns the spoiled recording.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vo2mask.recording import Array, Recording


class Times(NamedTuple):
    worn_s: float  # the first breath
    onset_s: float  # of a sudden mishap
    peak_s: float
    off_s: float  # the last breath


Mishap = Callable[[Recording, Times], Recording]
_AFTER_PEAK_S = 45.0


def _pressure(recording: Recording, change: Callable[[Array, Array], Array]) -> Recording:
    old = recording.pressure
    return replace(
        recording, pressure=replace(old, pressure_pa=change(old.time_s, old.pressure_pa))
    )


def _o2(recording: Recording, change: Callable[[Array, Array], Array]) -> Recording:
    old = recording.gas
    return replace(recording, gas=replace(old, o2_percent=change(old.time_s, old.o2_percent)))


def _without(recording: Recording, from_s: float, to_s: float, *names: str) -> Recording:
    parts = {}
    for name in names:
        part = getattr(recording, name)
        kept = (part.time_s < from_s) | (part.time_s > to_s)
        columns = {key: v[kept] for key, v in vars(part).items() if v.size == kept.size}
        parts[name] = replace(part, **columns)
    return replace(recording, **parts)


def _share(time_s: Array, from_s: float, to_s: float) -> Array:
    return ((time_s - from_s) / (to_s - from_s)).clip(0, 1)


def _flow_times(recording: Recording, factor: Callable[[Array], Array]) -> Recording:
    return _pressure(recording, lambda t, pa: pa * factor(t) ** 2)


def _diluted(recording: Recording, breath: Callable[[Array], Array]) -> Recording:
    """Both gas sensors see this share of the breath, and room air for the rest."""
    gas = recording.gas
    o2, co2 = (
        air + breath(gas.time_s) * (values - air)
        for values in (gas.o2_percent, gas.co2_ppm)
        for air in [np.median(values[:20])]
    )
    return replace(recording, gas=replace(gas, o2_percent=o2, co2_ppm=co2))


def pressure_missing(recording: Recording, at: Times) -> Recording:
    return _without(recording, at.onset_s, np.inf, "pressure")


def pressure_frozen_at_zero(recording: Recording, at: Times) -> Recording:
    return _pressure(recording, lambda t, pa: pa * (t < at.onset_s))


def hole_over_the_peak(recording: Recording, at: Times) -> Recording:
    return _without(recording, at.onset_s, at.peak_s + _AFTER_PEAK_S, "pressure", "gas")


def hose_blocks_slowly(recording: Recording, at: Times) -> Recording:
    return _flow_times(recording, lambda t: 1 - 0.25 * _share(t, at.worn_s, at.peak_s))


def wet_cell(recording: Recording, at: Times) -> Recording:
    """It reads 4 % low at the peak, and has dried by the closing air."""
    times_s = (at.onset_s, at.peak_s - 60, at.peak_s, at.off_s + 30)
    return _o2(recording, lambda t, o2: o2 * np.interp(t, times_s, (1, 0.96, 0.96, 1)))


def o2_missing(recording: Recording, at: Times) -> Recording:
    return _o2(recording, lambda t, o2: np.where(t < at.onset_s, o2, np.nan))


def o2_frozen(recording: Recording, at: Times) -> Recording:
    return _o2(recording, lambda t, o2: np.where(t < at.onset_s, o2, o2[t < at.onset_s][-1]))


def hose_comes_off(recording: Recording, at: Times) -> Recording:
    return _flow_times(recording, lambda t: np.where(t < at.onset_s, 1, 0.25))


def hose_takes_in_water(recording: Recording, at: Times) -> Recording:
    return _flow_times(recording, lambda t: 1 - 0.35 * _share(t, at.onset_s, at.onset_s + 20))


def pressure_frozen_in_a_breath(recording: Recording, at: Times) -> Recording:
    def stuck(time_s: Array, pa: Array) -> Array:
        return np.where(time_s < at.onset_s, pa, pa[time_s < at.onset_s][-40:].max() / 2)

    return _pressure(recording, stuck)


def restart_over_the_peak(recording: Recording, at: Times) -> Recording:
    """Nothing at all is recorded for a while, not even heart rate or load."""
    return _without(recording, at.peak_s - 100, at.peak_s + 15, "pressure", "gas", "extras")


def link_stutters(recording: Recording, at: Times) -> Recording:
    """Only 4 s in every 12 get through."""
    for from_s in np.arange(at.onset_s, at.peak_s + _AFTER_PEAK_S, 12):
        recording = _without(recording, from_s, from_s + 8, "pressure", "gas", "extras")
    return recording


def gas_sensors_fall_out(recording: Recording, at: Times) -> Recording:
    return _diluted(recording, lambda t: 1 - 0.5 * _share(t, at.onset_s, at.onset_s + 20))


def valve_sticks_open(recording: Recording, at: Times) -> Recording:
    """Over a minute, two fifths of each breath come to leave by the inlet."""
    return _flow_times(recording, lambda t: 1 - 0.4 * _share(t, at.onset_s, at.onset_s + 60))


MISHAPS: tuple[Mishap, ...] = (
    pressure_missing,
    pressure_frozen_at_zero,
    hole_over_the_peak,
    hose_blocks_slowly,
    wet_cell,
    o2_missing,
    o2_frozen,
    hose_comes_off,
    hose_takes_in_water,
    pressure_frozen_in_a_breath,
    restart_over_the_peak,
    link_stutters,
    gas_sensors_fall_out,
    valve_sticks_open,
)


def with_gear(recording: Recording, heart: bool, load: bool) -> Recording:
    """The recording with or without its heart rate, and its power or speed."""
    names = ("hr_bpm",) * (not heart) + ("power_w", "speed_km_h") * (not load)
    blank = dict.fromkeys(names, np.nan * recording.extras.time_s)
    return replace(recording, extras=replace(recording.extras, **blank))
