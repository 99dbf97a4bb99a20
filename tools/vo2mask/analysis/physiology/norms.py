"""VO2max against the FRIEND registry of adults in the USA.

The figures are those of Kaminsky and others, Mayo Clinic Proceedings 2017;92:228 (cycle) and
2022;97:285 (treadmill, RER of 1.0 or more), from public transcriptions of their tables.
"""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.physiology.findings import Ranking
from vo2mask.errors import Notice

_YOUNGEST = 20


@dataclass(frozen=True)
class _Table:
    name: str
    percentiles: tuple[int, ...]
    ml_kg_min: dict[str, tuple[tuple[float, ...], ...]]  # for each sex, one row a decade of age


_TABLES = {
    "bike": _Table(
        "FRIEND 2017, cycle ergometer",
        (5, 10, 25, 50, 75, 90, 95),
        {
            "male": (
                (25.5, 29.5, 34.7, 41.9, 49.5, 55.5, 58.5),
                (19.3, 21.8, 26.2, 30.1, 35.0, 41.7, 44.7),
                (18.9, 20.6, 22.9, 27.1, 31.8, 37.1, 41.9),
                (18.1, 20.4, 22.1, 24.8, 29.3, 34.0, 37.4),
                (15.3, 17.3, 19.7, 22.4, 25.5, 29.9, 32.4),
                (14.4, 15.8, 17.1, 19.5, 22.5, 28.1, 34.0),
            ),
            "female": (
                (17.1, 19.3, 23.2, 31.0, 37.1, 42.6, 45.2),
                (14.4, 15.2, 17.9, 21.6, 25.1, 30.0, 33.2),
                (13.5, 14.6, 16.5, 19.4, 22.6, 26.2, 29.3),
                (12.8, 13.7, 15.3, 17.3, 20.1, 22.6, 25.0),
                (12.2, 13.0, 14.4, 16.0, 18.3, 20.5, 22.0),
                (11.3, 12.0, 13.2, 14.8, 16.5, 18.0, 19.2),
            ),
        },
    ),
    "treadmill": _Table(
        "FRIEND 2022, treadmill",
        (10, 20, 30, 40, 50, 60, 70, 80, 90),
        {
            "male": (
                (28.6, 35.2, 40.0, 43.6, 46.5, 49.0, 51.9, 54.5, 58.6),
                (24.9, 29.8, 33.5, 37.0, 39.7, 43.4, 46.4, 50.0, 55.5),
                (22.1, 26.7, 29.7, 32.4, 35.3, 37.9, 40.9, 45.2, 50.8),
                (18.6, 22.2, 24.5, 26.9, 29.2, 31.8, 34.3, 38.3, 43.4),
                (15.8, 18.5, 20.7, 22.8, 24.6, 26.5, 28.7, 32.0, 37.1),
                (13.6, 15.9, 17.3, 19.1, 20.6, 22.2, 23.8, 25.9, 29.4),
                (12.9, 14.8, 16.1, 16.6, 17.6, 18.4, 20.0, 21.4, 22.8),
            ),
            "female": (
                (22.5, 27.2, 30.8, 34.0, 36.6, 39.0, 41.8, 44.8, 49.0),
                (18.6, 21.9, 24.2, 26.4, 28.3, 31.0, 33.6, 37.0, 42.1),
                (17.2, 19.7, 21.8, 23.9, 25.7, 27.7, 30.0, 33.0, 37.8),
                (16.5, 18.5, 20.1, 21.5, 22.9, 24.6, 26.3, 28.4, 32.4),
                (13.4, 15.4, 17.0, 18.3, 19.6, 20.9, 22.4, 24.3, 27.3),
                (12.3, 14.0, 15.2, 16.2, 17.2, 18.3, 19.6, 20.8, 22.8),
                (11.4, 12.6, 13.7, 14.7, 15.4, 16.0, 17.3, 18.4, 20.8),
            ),
        },
    ),
}


def rank(
    ml_kg_min: float, interval: tuple[float, float], sex: str, age_years: float, mode: str
) -> Ranking | Notice:
    """Interpolates within the table, and never goes past its ends."""
    table, decade = _TABLES[mode], int((age_years - _YOUNGEST) // 10)
    rows = table.ml_kg_min[sex]
    if not 0 <= decade < len(rows):
        ages = f"{_YOUNGEST} to {_YOUNGEST + 10 * len(rows) - 1}"
        message = f"There is no percentile, as the table ({table.name}) covers only ages {ages}."
        return Notice("no_percentile", message)
    row, youngest = rows[decade], _YOUNGEST + 10 * decade
    beyond = "below" if ml_kg_min < row[0] else "above" if ml_kg_min > row[-1] else None
    percentile = float(np.interp(ml_kg_min, row, table.percentiles))
    low, high = np.interp(interval, row, table.percentiles, np.nan, np.nan).tolist()
    return Ranking(percentile, (low, high), table.name, sex, (youngest, youngest + 9), beyond)
