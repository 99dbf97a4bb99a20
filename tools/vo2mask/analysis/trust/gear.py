"""Withholds what a heart-rate strap, a trainer or a treadmill sends when it has no reading."""

from dataclasses import replace

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline, clock
from vo2mask.errors import Notice
from vo2mask.recording import Array, BreathTable, Recording

_LONGEST_DROPOUT_S = 12.0  # a longer stretch of zeros is a real pause
_WORKING = 0.15  # of the highest load; below it, a rider may well stop pedalling for a moment
_RESUMED = 0.6  # of the load before the zeros
_HABIT = 3  # after this many drop-outs, any brief zeros are taken for one
_HEART_BPM = (25, 240)
_MOST_ML_A_BEAT = 42.0  # the strongest hearts carry 35
_SLOW_BPM = 130  # a quicker pulse is believed, since it may be VO2 that is wrong
_FALLEN = 0.8  # of the highest pulse so far, at a VO2 that is no lower than it was then
_FOLLOWING = 0.7  # the correlation with VO2 of a strap that still works
_USUAL_TOP_BPM = 190.0  # a fall from above this may be the end of a false high reading
_STUCK_S, _STUCK_RISE = (
    120.0,
    1.08,
)  # one value for this long, while VO2 rose so in its middle half
_STRAP_REMEDY = "so heart rate is withheld there. Wet the strap, and check its battery."


def without_dropouts(source: Recording | BreathTable) -> Recording | BreathTable:
    """The source with NaN for brief zeros in its load, and a warning if there are any."""
    if isinstance(source, Recording):
        extras = source.extras
        power, speed = (_dropouts(extras.time_s, v) for v in (extras.power_w, extras.speed_km_h))
        extras = replace(
            extras,
            power_w=np.where(power, np.nan, extras.power_w),
            speed_km_h=np.where(speed, np.nan, extras.speed_km_h),
        )
        cleaned: Recording | BreathTable = replace(source, extras=extras)
    else:
        power, speed = (_dropouts(source.time_s, v) for v in (source.power_w, source.load))
        cleaned = replace(
            source,
            power_w=np.where(power, np.nan, source.power_w),
            load=np.where(speed, np.nan, source.load),
        )
    if not (power.any() or speed.any()):
        return source
    name, rows = ("power", power) if power.any() else ("speed", speed)
    message = (
        f"Brief zeros in the {name}, {series.runs(rows)[0].size} in all, were taken for lost "
        "readings and left out."
    )
    return replace(cleaned, warnings=(*source.warnings, Notice("load_dropouts", message)))


def _dropouts(time_s: Array, load: Array) -> series.Mask:
    rows, known = np.zeros(load.size, bool), np.flatnonzero(np.isfinite(load))
    first, stop = series.runs(load[known] == 0)
    inner = (first > 0) & (stop < known.size)
    first, stop = first[inner], stop[inner]
    before, last = known[first - 1], known[stop - 1]
    brief = time_s[last] - time_s[before] <= _LONGEST_DROPOUT_S
    lost = brief & (load[before] > _WORKING * series.highest(load))
    # A rider also stops for a moment at exhaustion, but then goes on far more gently.
    resumed = lost & (load[known[stop]] > _RESUMED * load[before])
    lost = lost if resumed.sum() >= _HABIT else resumed
    rows[known] = series.covered(known.size, first[lost], stop[lost])
    return rows


def without_false_pulse(table: BreathTable) -> tuple[BreathTable, tuple[Notice, ...]]:
    """The table with NaN for heart rates that cannot be, and why."""
    # A strap off the skin sends 0, which is no reading and needs no warning.
    hr = np.where(table.hr_bpm > 0, table.hr_bpm, np.nan)
    vo2 = Timeline(table).smooth(table.vo2_ml_min)
    causes = []
    for find in (_impossible, _stuck, _fallen):
        wrong, cause = find(table.time_s, hr, vo2)
        if wrong.any():
            hr = np.where(wrong, np.nan, hr)
            causes.append(Notice("hr_implausible", f"{cause}, {_STRAP_REMEDY}"))
    return replace(table, hr_bpm=hr), tuple(causes[:1])


def _impossible(time_s: Array, hr: Array, vo2: Array) -> tuple[series.Mask, str]:
    strays = (hr < _HEART_BPM[0]) | (hr > _HEART_BPM[1])
    strays |= (hr < _SLOW_BPM) & (vo2 > _MOST_ML_A_BEAT * hr)
    working = (hr > 0) & (vo2 > series.highest(vo2) / 2)
    cause = f"A heart rate of {series.median(hr[strays]):.0f} cannot go with this work"
    # A strap that is wrong through much of the work is not right in the rest.
    return ((hr > 0) if strays[working].sum() > working.sum() / 3 else strays), cause


def _stuck(time_s: Array, hr: Array, vo2: Array) -> tuple[series.Mask, str]:
    first, last = series.runs(np.diff(hr) == 0)
    early, late = (first + (last - first) * quarters // 4 for quarters in (1, 3))
    stuck = (time_s[last] - time_s[first] >= _STUCK_S) & (vo2[late] > _STUCK_RISE * vo2[early])
    rows = series.covered(hr.size, first[stuck], last[stuck] + 1)
    return rows, f"The heart rate stuck at {series.median(hr[rows]):.0f} while VO2 rose"


def _fallen(time_s: Array, hr: Array, vo2: Array) -> tuple[series.Mask, str]:
    """From where a pulse that had followed VO2 began to fall, until it is back."""
    rows, known = np.zeros(hr.size, bool), np.flatnonzero(np.isfinite(hr + vo2))
    if not known.size:
        return rows, ""
    pulse, uptake = series.rolling_median(hr[known], 9), vo2[known]
    top = series.highest_so_far(pulse)
    low = pulse < _FALLEN * np.minimum(pulse[top], _USUAL_TOP_BPM)
    for at in np.unique(top[low & (uptake >= uptake[top]) & (uptake > uptake.max() / 2)]):
        before = pulse[: at + 1], uptake[: at + 1]
        if min(map(np.ptp, before)) > 0 and np.corrcoef(*before)[0, 1] > _FOLLOWING:
            rows[known[top == at][1:]] = True
    since = clock(time_s[np.argmax(rows)])
    return rows, f"From {since} the heart rate fell while the work did not"
