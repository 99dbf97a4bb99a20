"""Splits a trace into exhalations, each from its first flow to the end of its slow tail."""

from typing import NamedTuple

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.spirometry.trace import MOVING_L_S, Trace

_PAUSE_S = 0.5  # a cough or a hesitation stops the flow for less, and an inhalation for longer
_DIP_S = 1.5  # a tail may falter for this long, if no air is drawn in
_RECOVERY_S = 4.0  # and a faint one may take this long to make up for it
_INHALED_L = 0.1
_LEAST_GAIN_L = 0.005
_LEAST_L = 0.15
_STOPPED_L_S = 1e-4


class Span(NamedTuple):
    """Indices of the first and the last sample."""

    first: int
    last: int


def find(trace: Trace) -> list[Span]:
    threshold = max(MOVING_L_S, 3 * trace.floor_l_s)
    starts, stops = series.runs(trace.smooth_l_s > threshold)
    limits = [*starts[1:], trace.time_s.size]
    spans: list[Span] = []
    for start, stop, limit in zip(starts, stops, limits, strict=False):
        earliest = spans[-1].last if spans else 0
        span = Span(_onset(trace, earliest, start, stop), _end(trace, stop - 1, limit))
        if spans and _continues(trace, spans[-1], span):
            span = Span(spans.pop().first, span.last)
        spans.append(span)
    return [span for span in spans if litres(trace, span) >= _LEAST_L]


def litres(trace: Trace, span: Span) -> float:
    return float(trace.volume_l[span.last] - trace.volume_l[span.first])


def _onset(trace: Trace, earliest: int, start: int, stop: int) -> int:
    start += int(np.argmax(trace.calm_l_s[start:stop] > MOVING_L_S))
    still = np.flatnonzero(trace.calm_l_s[earliest:start] <= trace.floor_l_s)
    return earliest + int(still[-1]) if still.size else earliest


def _end(trace: Trace, moving: int, limit: int) -> int:
    """Where flow stops for good or, if the next exhalation comes first, where it is least."""
    tail = trace.calm_l_s[moving:limit]
    stopped = moving + np.flatnonzero(tail <= _STOPPED_L_S)
    open_ended = limit == trace.time_s.size
    if not stopped.size:
        return limit - 1 if open_ended else moving + int(tail.argmin())
    last = limit - 1 if open_ended else int(stopped[-1])  # what follows is the next one's onset
    end = int(stopped[0])
    while (fullest := _regained(trace, end, last)) > end:
        later = stopped[stopped >= fullest]
        end = int(later[0]) if later.size else last
    return end


def _regained(trace: Trace, stop: int, last: int) -> int:
    """Where more air has come out after a dip in the flow, or `stop` if none has."""
    until = min(stop + round(_RECOVERY_S / trace.period_s), last)
    gained_l = trace.volume_l[stop : until + 1] - trace.volume_l[stop]
    gained_l[np.maximum.accumulate(gained_l < -_INHALED_L)] = 0
    noise_l = max(_LEAST_GAIN_L, 0.4 * trace.floor_l_s)
    return stop + int(gained_l.argmax()) if gained_l.max() > noise_l else stop


def _continues(trace: Trace, before: Span, after: Span) -> bool:
    if litres(trace, Span(before.last, after.first)) < -_INHALED_L:
        return False
    pause_s = trace.time_s[after.first] - trace.time_s[before.last]
    if litres(trace, after) < 0.5 * litres(trace, before):
        return bool(pause_s < (_DIP_S if trace.shows_inhalation else _PAUSE_S))
    # A full breath needs an inhalation, which a one-way tube shows only as a lack of flow.
    moving = np.flatnonzero(trace.smooth_l_s[before.first : before.last + 1] > MOVING_L_S)
    lull_s = trace.time_s[after.first] - trace.time_s[before.first + moving.max(initial=0)]
    return bool(lull_s < _PAUSE_S or (pause_s == 0 and litres(trace, before) < 0.5))
