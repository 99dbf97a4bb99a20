"""Finds an RER or a heart rate that no body gives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vo2mask.analysis.gases import carbon_dioxide
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline, clock
from vo2mask.analysis.result import Peak
from vo2mask.analysis.trust.verdict import Finding
from vo2mask.errors import Notice
from vo2mask.recording import BreathTable

# RER for most of the work, and at the peak. Pure fat gives 0.70, and a ramp ends near 1.15.
# A few minutes far above VO2max reach 1.5.
_GRADED_RER = ((0.68, 1.35), (0.75, 1.45))
_OTHER_RER = ((0.68, 1.5), (0.66, 1.6))
_HOPELESS_RER = (0.6, 1.7)
_FEWEST_ROWS = 4
_HEART_BPM = (25, 240)
_MOST_ML_A_BEAT = 42.0  # the strongest hearts carry 35
_SLOW_BPM = 130  # a quicker pulse is believed, since it may be VO2 that is wrong
_RER_REMEDY = (
    "Check that both gas sensors sit side by side in the breath and are dry, then check them "
    "with `vo2mask calibrate gas`."
)


def withhold(table: BreathTable) -> tuple[BreathTable, tuple[Notice, ...]]:
    """The table with NaN for CO2 that has died and for impossible heart rates, and why."""
    notices = []
    died_s = carbon_dioxide.died_s(table.time_s, series.ratio(table.vco2_ml_min, table.vo2_ml_min))
    if np.isfinite(died_s):
        alive = np.where(table.time_s < died_s, 1.0, np.nan)
        table = replace(
            table, vco2_ml_min=alive * table.vco2_ml_min, feco2_pct=alive * table.feco2_pct
        )
        notices.append(co2_died(died_s))
    wrong, strays = _impossible_heart_rates(table)
    if wrong.any():
        notices.append(
            Notice(
                "hr_implausible",
                f"A heart rate of {series.median(table.hr_bpm[strays]):.0f} cannot go with this "
                "work, so heart rate is withheld there. Wet the strap, and check its battery.",
            )
        )
    # A strap off the skin sends 0, which is no reading and needs no warning.
    return replace(
        table, hr_bpm=np.where(wrong | (table.hr_bpm <= 0), np.nan, table.hr_bpm)
    ), tuple(notices)


def co2_died(time_s: float) -> Notice:
    return Notice(
        "rer_implausible",
        f"From {clock(time_s)} the CO2 sensor no longer saw the breath, so VCO2 and RER are "
        "withheld from there on. Check that it is dry and that breath reaches it.",
    )


def _impossible_heart_rates(table: BreathTable) -> tuple[series.Mask, series.Mask]:
    """The rows to withhold, and those that are impossible in themselves."""
    hr, vo2 = table.hr_bpm, Timeline(table).smooth(table.vo2_ml_min)
    strays = (hr < _HEART_BPM[0]) | (hr > _HEART_BPM[1])
    strays = (hr > 0) & (strays | (hr < _SLOW_BPM) & (vo2 > _MOST_ML_A_BEAT * hr))
    working = (hr > 0) & (vo2 > series.highest(vo2) / 2)
    # A strap that is wrong through much of the work is not right in the rest.
    return ((hr > 0) if strays[working].sum() > working.sum() / 3 else strays), strays


def rer(table: BreathTable, timeline: Timeline, peak: Peak, graded: bool) -> Iterator[Finding]:
    """Judged up to the peak, since it rightly soars in recovery."""
    vo2 = timeline.smooth(np.where(np.isfinite(table.vco2_ml_min), table.vo2_ml_min, np.nan))
    ratios = series.ratio(timeline.smooth(table.vco2_ml_min), vo2)
    working = (table.time_s <= peak.end_s) & (vo2 > peak.vo2_ml_min / 2) & np.isfinite(ratios)
    usual = series.median(ratios[working]) if working.sum() >= _FEWEST_ROWS else np.nan
    limits, names = _GRADED_RER if graded else _OTHER_RER, ("for most of the work", "at the peak")
    for value, (low, high), when in zip((usual, peak.rer), limits, names, strict=True):
        if value < low or value > high:
            cause = (
                f"RER is {value:.2f} {when}, which no body gives. The O2 and CO2 sensors do not "
                "see the same gas, or one of them is off."
            )
            hopeless = usual < _HOPELESS_RER[0] or usual > _HOPELESS_RER[1]
            yield Finding(
                "rer_implausible", cause, _RER_REMEDY, "failed" if hopeless else "doubtful"
            )
            return
