"""Numbers that an instrument writes where it has no reading: 0, -1, 255, 999 and the like."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from vo2mask.reading.table import Table
from vo2mask.recording import Array

Mask = NDArray[np.bool_]

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)
_HIGH = (*_NINES, 255, 32767, 65535)
_NEGATIVE = tuple(-code for code in (1, 9, 127, 128, 32768, *_NINES))
_APART, _FAR_APART = 1.3, 3.0
_HIGHEST_LOAD = 300
_SHORT_RUN = 5

_BREATH = "vo2_ml_min vco2_ml_min ve_l_min rf_per_min vt_l feo2_pct feco2_pct".split()
_PEAK_S = 30.0


def find(values: Array, is_load: bool = False) -> Mask:
    """Where a column holds a code. A 0 is left for the caller to judge.

    A high code such as 255 may also be a reading. It is a code if it mostly stands apart from the
    readings on both sides. A load may step to any level, so there it must do so often and briefly.
    """
    found = np.isin(values, _NEGATIVE)
    high = np.isin(values, _HIGH)
    readings = np.flatnonzero((values > 0) & ~high)
    for code in np.unique(values[high]) if readings.size else ():
        edges = np.flatnonzero(np.diff(values == code, prepend=False, append=False))
        starts, lengths = edges[::2], np.diff(edges)[::2]
        after = np.searchsorted(readings, starts)
        sides = values[readings[np.clip([after - 1, after], 0, readings.size - 1)]]
        factor = np.maximum(code / sides.max(axis=0), sides.min(axis=0) / code)
        apart = factor > _APART
        if is_load and code < _HIGHEST_LOAD:
            is_code = apart.sum() >= 3 and np.median(lengths) <= _SHORT_RUN
        else:
            is_code = lengths[apart].sum() >= 3 or factor.min() > _FAR_APART
        if is_code and apart.mean() >= 1 / 3:
            found |= values == code
    return found


def report(table: Table, counts: Mapping[str, int]) -> None:
    """`counts` has the number of codes in each column that was used."""
    if found := ", ".join(f"{count} in {name}" for name, count in counts.items() if count):
        text = f"numbers such as -1 or 999, which stand for no reading, were left out: {found}."
        table.warn("placeholders", text)


def without_zeros(table: Table, columns: dict[str, Array]) -> tuple[dict[str, Array], Mask]:
    """A breath table's columns with NaN for the zeros of a drop-out, and the rows that had one.

    A cart also writes 0 for an odd breath that took up no oxygen. That one has a ventilation, and
    stands alone. CO2 that is 0 to the end is left too, since it shows that its sensor died.
    """
    vo2, vco2 = columns["vo2_ml_min"], columns["vco2_ml_min"]
    zeros = (vo2 == 0) & (vo2 > 0).any()
    threes = np.convolve(zeros, np.ones(3))[1:-1] == 3
    lost = zeros & (~(columns["ve_l_min"] > 0) | (np.convolve(threes, np.ones(3))[1:-1] > 0))
    if lost.any():
        text = f"{lost.sum()} of {lost.size} rows have a VO2 of 0, and count as no reading."
        table.warn("placeholders", text)
    gone = {name: lost | (~zeros & (columns[name] == 0)) for name in _BREATH}
    gone["vo2_ml_min"] = lost
    gone["vco2_ml_min"] &= lost | np.logical_or.accumulate(vco2[::-1] > 0)[::-1]
    return columns | {name: np.where(gone[name], np.nan, columns[name]) for name in gone}, lost


def check_peak(table: Table, time_s: Array, columns: Mapping[str, Array], lost: Mask) -> None:
    """Warns if the rows that are `lost` may hold the hardest work."""
    vo2 = columns["vo2_ml_min"]
    read = np.flatnonzero(np.isfinite(vo2))
    if not lost.any() or read.size < 5:
        return
    peak_s = time_s[read[np.argmax(np.convolve(vo2[read], np.ones(5), "same"))]]
    near = (np.abs(time_s - peak_s) <= _PEAK_S) & (time_s <= time_s[read[-1]])
    efforts = [np.nan_to_num(columns[name]) for name in ("hr_bpm", "power_w", "load")]
    harder = any((e[lost] > 1.03 * e[read].max()).sum() >= 3 and e[read].any() for e in efforts)
    if harder or lost[near].mean() > 1 / 3:
        text = "many rows at the hardest work have no reading, so the peak may have been missed."
        table.warn("many_dropouts", text)
