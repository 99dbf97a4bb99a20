"""The files of a recording on one clock: sorted, without repeats, across wraps and reboots."""

import math
from dataclasses import dataclass

import numpy as np

from vo2mask.errors import InputError, Notice
from vo2mask.reading.boots import Boot, find_boots, same_readings, tolerance_s, wrap_correction
from vo2mask.recording import Array

MAX_DAYS = 7
MAX_BOOTS = 100
_UNKNOWN_PAUSE_S = 10.0
_SHORTEST_PAUSE_S = 0.1
_MARGIN_S = 60.0  # an event may come before a boot's first sample, or after its last


@dataclass(frozen=True)
class Stream:
    """One file's rows as written. `values` has a column for each reading."""

    name: str
    mask_ms: Array
    host_s: Array
    values: Array


@dataclass(frozen=True)
class Merged:
    series: list[tuple[Array, Array]]  # strictly rising seconds and values, for each stream
    host_s: float  # the computer's time at second zero; NaN if unknown
    warnings: list[Notice]
    events: tuple[Array, Array]  # seconds and values, likewise


@dataclass
class _Span:
    """One boot across all files. Adding `shift_s` puts the mask's time on the common clock."""

    first_s: float
    last_s: float
    offset_s: float
    shift_s: float = 0.0


def merge(streams: list[Stream], label: str, events: Stream | None = None) -> Merged:
    """At least one stream must have rows. `events` are too sparse to show the boots themselves."""
    warnings: list[Notice] = []
    times = _unwrapped(streams)
    boots = [find_boots(t, s.host_s, s.values) for t, s in zip(times, streams, strict=True)]
    leading = max(boots, key=lambda found: (len(found), _is_dated(found)))
    if len(leading) > MAX_BOOTS:
        raise InputError(
            f"{label}: timestamp_ms starts again more than {MAX_BOOTS} times, or does not agree "
            "with timestamp. Use the files as the logger wrote them."
        )
    spans = [_Span(boot.first_s, boot.last_s, boot.offset_s) for boot in leading]
    tolerance = 2 * max(tolerance_s(stream.host_s) for stream in streams)
    homes = [
        _homes(found, spans, tolerance, stream.name, warnings)
        for found, stream in zip(boots, streams, strict=True)
    ]
    first = _bridge(spans, warnings)
    _check_length(max(span.last_s + span.shift_s for span in spans), label)
    series = []
    for stream, time_s, found, home in zip(streams, times, boots, homes, strict=True):
        placed = np.full_like(time_s, np.nan)
        for boot, span in zip(found, home, strict=True):
            placed[boot.rows] = time_s[boot.rows] + span.shift_s
        series.append(_tidy(stream, np.round(placed, 6), warnings))
    placed_events = np.empty(0), np.empty((0, 0))
    if events:
        event_s = _placed(_unwrapped([*streams, events])[-1], events.host_s, spans)
        placed_events = _tidy(events, np.round(event_s, 6), warnings)
    return Merged(series, first.offset_s + first.first_s, warnings, placed_events)


def _placed(time_s: Array, host_s: Array, spans: list[_Span]) -> Array:
    """Each row in the boot that its two clocks suit, or else the first that keeps the order."""
    placed, latest = np.full_like(time_s, np.nan), -math.inf
    spans = sorted(spans, key=lambda span: span.first_s + span.shift_s)
    for row, (mask_s, offset_s) in enumerate(zip(time_s, host_s - time_s, strict=True)):
        around = [s for s in spans if s.first_s - _MARGIN_S <= mask_s <= s.last_s + _MARGIN_S]
        dated = [span for span in around if math.isfinite(span.offset_s - offset_s)]
        dated.sort(key=lambda span: abs(span.offset_s - offset_s))
        if homes := dated or [s for s in around if mask_s + s.shift_s >= latest] or around:
            placed[row] = latest = mask_s + homes[0].shift_s
    return placed


def _is_dated(boots: list[Boot]) -> bool:
    return all(math.isfinite(boot.offset_s) for boot in boots)


def _unwrapped(streams: list[Stream]) -> list[Array]:
    """Each file's steps start from the same row, as one may begin before a wrap and one after."""
    start = next(stream.mask_ms[0] for stream in streams if len(stream.mask_ms))
    return [
        (s.mask_ms + np.cumsum(wrap_correction(np.diff(s.mask_ms, prepend=start)))) / 1000
        for s in streams
    ]


def _homes(
    boots: list[Boot], spans: list[_Span], tolerance: float, name: str, warnings: list[Notice]
) -> list[_Span]:
    """The span of each of one file's boots, widened to hold it."""
    homes: list[_Span] = []
    after = 0
    for n, boot in enumerate(boots):
        apart = np.abs([span.offset_s - boot.offset_s for span in spans])
        if (apart <= tolerance).any():
            index = int(np.nanargmin(apart))
        else:
            last = len(spans) - len(boots) + n  # leaves a span for each boot still to come
            index = min(range(min(after, last), last + 1), key=lambda i: _unlike(spans[i], boot))
            if np.isfinite(apart[index]):
                warnings.append(_mismatch(name, apart[index]))
        span, after = spans[index], index + 1
        span.first_s, span.last_s = min(span.first_s, boot.first_s), max(span.last_s, boot.last_s)
        homes.append(span)
    return homes


def _unlike(span: _Span, boot: Boot) -> float:
    return abs(span.first_s - boot.first_s) + abs(span.last_s - boot.last_s)


def _mismatch(name: str, apart_s: float) -> Notice:
    return Notice(
        "clocks_disagree",
        f"{name}: its timestamps lie {apart_s:.0f} s from those of the other files at the same "
        "timestamp_ms. Check that all the files come from the same test.",
    )


def _bridge(spans: list[_Span], warnings: list[Notice]) -> _Span:
    """Lays the boots end to end, and returns the first."""
    if all(math.isfinite(span.offset_s) for span in spans):
        spans = sorted(spans, key=lambda span: span.offset_s + span.first_s)
    spans[0].shift_s = -spans[0].first_s
    for before, span in zip(spans, spans[1:], strict=False):
        end_s = before.last_s + before.shift_s
        pause_s = (span.offset_s + span.first_s) - (before.offset_s + before.last_s)
        if math.isfinite(pause_s):
            pause_s = round(max(pause_s, _SHORTEST_PAUSE_S), 3)
            effect = f"By the computer's clock, {pause_s:.0f} s are missing there."
        else:
            pause_s = _UNKNOWN_PAUSE_S
            effect = f"No timestamps show for how long, so later times assume {pause_s:.0f} s."
        span.shift_s = end_s + pause_s - span.first_s
        when = f"{end_s // 60:.0f}:{int(end_s % 60):02d}"
        warnings.append(Notice("reboot", f"The mask restarted at {when}. {effect}"))
    return spans[0]


def _check_length(length_s: float, label: str) -> None:
    if length_s > MAX_DAYS * 86400:
        raise InputError(
            f"{label} spans {length_s / 86400:.1f} days, and the limit is {MAX_DAYS}. Look for a "
            "wrong timestamp_ms or rows of another test, and remove them."
        )


def _tidy(stream: Stream, time_s: Array, warnings: list[Notice]) -> tuple[Array, Array]:
    """Of rows with the same time, the fullest stays, and of those the first."""
    if strays := int(np.isnan(time_s).sum()):
        message = f"{stream.name}: left out {strays} row(s) whose two timestamps fit no others."
        warnings.append(Notice("stray_rows", message))
    order = np.lexsort((np.isnan(stream.values).sum(axis=1), time_s))[: len(time_s) - strays]
    rows = stream.values[order]
    time_s = time_s[order]
    repeats = np.flatnonzero(np.diff(time_s) == 0) + 1
    if differing := int((~same_readings(rows[repeats - 1], rows[repeats])).sum()):
        message = (
            f"{stream.name}: {differing} row(s) repeat a timestamp_ms with other readings. "
            "The first of each was kept."
        )
        warnings.append(Notice("conflicting_rows", message))
    return np.delete(time_s, repeats), np.delete(rows, repeats, axis=0)
