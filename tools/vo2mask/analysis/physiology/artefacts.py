"""Withholds the breaths that no lungs could have made, as when the mask comes off.

Real breaths scatter widely, and a deep one is made up for by the next. Removing whatever strays
from its neighbours would move clean results. So a breath is judged only against the highest level
that the test held for half a minute.
"""

from dataclasses import replace

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline, clock
from vo2mask.errors import Notice
from vo2mask.recording import Array, BreathTable

# Each with its least level, which one sigh can reach however quiet the rest of the test is.
_JUDGED = {"vo2_ml_min": 1000.0, "vco2_ml_min": 1000.0, "ve_l_min": 40.0}
_WITHHELD = (*_JUDGED, "vt_l", "feo2_pct", "feco2_pct")
_HELD_S = 30.0
_LUNG_STORE_S = 2.0  # a deep breath can add this many seconds' worth of the highest level
_SHORTEST_BREATH_S = 2.5  # quicker ones count as this long, which allows 1.8 times the level
_BIN_EXCESS = 0.3  # for a cart's averaging bins, in which single breaths have evened out
_MOST_NAMED = 3


def withhold(table: BreathTable) -> tuple[BreathTable, tuple[Notice, ...]]:
    """The table with NaN in its impossible rows, and a warning if there are any."""
    timeline = Timeline(table)
    span_s = timeline.span_s[np.searchsorted(timeline.end_s, table.time_s)]
    usual_s = float(np.fmax(series.median(span_s), 0.5))
    vo2, vco2, ve = (_held(getattr(table, name), usual_s) for name in _JUDGED)
    # A column may be missing where the work was hardest, as CO2 is when its sensor clips. The
    # others then tell its least level, since VE/VO2 stays between 20 and 60.
    levels = (max(vo2, 1000 * ve / 60), max(vco2, vo2), max(ve, 20 * vo2 / 1000))
    rows = np.zeros(table.time_s.size, bool)
    for (name, least), level in zip(_JUDGED.items(), levels, strict=True):
        share = getattr(table, name) / max(level, least)
        excess_s = (share - 1) * np.maximum(span_s, _SHORTEST_BREATH_S)
        rows |= (excess_s > max(_LUNG_STORE_S, _BIN_EXCESS * usual_s)) | (share < -0.1)
    if not rows.any():
        return table, ()
    columns: dict = {name: np.where(rows, np.nan, getattr(table, name)) for name in _WITHHELD}
    return replace(table, **columns), (_notice(table.time_s[rows]),)


def _held(values: Array, usual_s: float) -> float:
    """The highest running median. Of under five values, none can be told to be impossible."""
    known = values[np.isfinite(values)]
    if known.size < 5:
        return float(known.max(initial=0))
    width = min(max(round(_HELD_S / usual_s), 3), known.size - 1) | 1
    return float(series.rolling_median(known, width).max())


def _notice(time_s: Array) -> Notice:
    times = ", ".join(map(clock, time_s[:_MOST_NAMED]))
    what = (
        "One impossible breath was"
        if time_s.size == 1
        else f"{time_s.size} impossible breaths were"
    )
    return Notice(
        "impossible_breaths",
        f"{what} left out, at {times}{' and later' if time_s.size > _MOST_NAMED else ''}. "
        "This happens when the mask comes off or is knocked, or with a cough.",
    )
