"""Which part of a long log is analysed."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.errors import InputError, Notice
from vo2mask.reading import Times

LONGEST_DAYS = 31
_USUAL_DAYS = 14
_DAY_S = 86400
_FEWEST_ROWS = 6


@dataclass(frozen=True)
class Period:
    """Times are as the log shows them. `days` counts from `start`, or else back from the end."""

    start: datetime | None = None
    end: datetime | None = None
    days: float | None = None

    def __post_init__(self) -> None:
        if self.days is not None and not 0 < self.days <= LONGEST_DAYS:
            raise InputError(f"--days must be above 0, and at most {LONGEST_DAYS}.")
        if self.start and self.end and (self.days or self.start >= self.end):
            raise InputError("Give --start before --end, or only one of them with --days.")

    def select(self, name: str, times: Times) -> tuple[series.Mask, list[Notice]]:
        """The rows within it. A log that is too long gives its last two weeks, with a notice."""
        seconds, rows = times.seconds, np.isfinite(times.seconds)
        if not rows.any():
            return rows, []
        if (self.start or self.end) and not times.dated:
            raise InputError(f"{name} has no certain dates. Choose its last days with --days.")
        whole = f"{name} runs {_span(times, rows)}"
        if self.start:
            rows &= seconds >= times.at(self.start)
        if self.end:
            rows &= seconds <= times.at(self.end)
        if not rows.any():
            raise InputError(f"{whole}, and has no reading between --start and --end.")
        too_long = not self.days and np.ptp(seconds[rows]) > LONGEST_DAYS * _DAY_S
        if too_long and self.start and self.end:
            raise InputError(f"--start and --end may lie at most {LONGEST_DAYS} days apart.")
        if days := self.days or _USUAL_DAYS * too_long:
            # A few rows may carry the time of a clock that was not yet set, or a slip of the pen.
            ordered = np.sort(seconds[rows])
            last = ordered[ordered <= ordered[-_FEWEST_ROWS:][0] + LONGEST_DAYS * _DAY_S][-1]
            first = ordered[0] if self.start else last - days * _DAY_S
            rows &= (seconds >= first) & (seconds <= first + days * _DAY_S)
        if not too_long:
            return rows, []
        text = (
            f"{whole}, and at most {LONGEST_DAYS} days are analysed at once. Only the part "
            f"{_span(times, rows)} was used. Choose another with --start, --end or --days."
        )
        return rows, [Notice("log_shortened", text)]


def moment(text: str | None, is_end: bool = False) -> datetime | None:
    """A date as typed. An end with no time of day takes in that whole day."""
    if text is None:
        return None
    try:
        found = datetime.fromisoformat(text := text.strip())
    except ValueError:
        found = None
    if found is None or not 1971 < found.year < 2200:
        raise InputError(f"Cannot read '{text[:40]}'. Write 2026-03-14 or '2026-03-14 22:00'.")
    return found + timedelta(days=1, microseconds=-1) if is_end and len(text) <= 10 else found


def _span(times: Times, rows: series.Mask) -> str:
    first, last = times.seconds[rows].min(), times.seconds[rows].max()
    if times.dated and 0 < first <= last < 1e10:
        return f"from {times.shown(first):%Y-%m-%d} to {times.shown(last):%Y-%m-%d}"
    origin = np.nanmin(times.seconds)
    return f"from day {(first - origin) / _DAY_S:.0f} to day {(last - origin) / _DAY_S:.0f}"
