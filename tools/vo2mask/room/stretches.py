"""Cuts a log wherever the room changed, and tells the rises from the decays."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.recording import Array
from vo2mask.room.balance import MOST_PER_H, Stretch, filling, fit
from vo2mask.room.log import Log

FRESH_PPM = (350.0, 520.0)  # a level that lasts in this range is the outdoor air
_MOST_POINTS = 4000
_SHORTEST_BIN_S = 5.0
_LEAST_POINTS = 5
_GAP_H = 0.5
_RATES_PER_H = np.concatenate([[0.0], np.geomspace(0.1, MOST_PER_H, 15)])
_LEAST_NOISE_PPM = 1.0
_MIXING = 0.01  # no room follows one curve more closely than this share of its change
_LEAST_CHANGE_PPM = 50.0
_SHORTEST_H = 45 / 3600
_SHORTEST_LEVEL_H = 10 / 60
_LAGS_H = (20 / 3600, 45 / 3600, 90 / 3600)  # the SCD30's, and those of boxed or slower sensors


@dataclass(frozen=True)
class Stretches:
    rises: list[Stretch]
    decays: list[Stretch]
    levels: list[Stretch]


def find(log: Log) -> Stretches:
    time_h, ppm = _binned(log)
    noise = _noise_ppm(time_h, ppm)
    penalty = 5 * np.log(max(ppm.size, 50)) * noise**2
    steps = np.diff(time_h)
    gaps = np.flatnonzero(steps > max(_GAP_H, 3 * np.median(steps))) + 1
    pieces = []
    for hours, values in zip(np.split(time_h, gaps), np.split(ppm, gaps), strict=True):
        if values.size >= _LEAST_POINTS:
            cuts = pairwise(_cuts(hours, values, penalty))
            pieces += _joined([Stretch(hours[a:b], values[a:b], noise) for a, b in cuts], penalty)
    rises, decays = ([piece for piece in pieces if _moves(piece, sign)] for sign in (+1, -1))
    return Stretches(
        _with_lag(_without_settling(rises), time_h),
        _with_lag(decays, time_h),
        [piece for piece in pieces if _is_level(piece)],
    )


def _binned(log: Log) -> tuple[Array, Array]:
    """Means of a few readings each, which never reach across a pause in the log."""
    steps_s = np.diff(log.time_s)
    period_s = float(np.median(steps_s[steps_s > 0]))
    count = max(-(-log.ppm.size // _MOST_POINTS), round(_SHORTEST_BIN_S / period_s), 1)
    count = min(count, max(log.ppm.size // 12, 1))
    after_pause = np.flatnonzero(steps_s > max(5 * count * period_s, 60)) + 1
    starts = np.union1d(np.arange(0, log.ppm.size, count), after_pause[:_MOST_POINTS])
    sizes = np.diff(starts, append=log.ppm.size)
    time_s, ppm = (np.add.reduceat(values, starts) / sizes for values in (log.time_s, log.ppm))
    return time_s / 3600, ppm


def _noise_ppm(time_h: Array, ppm: Array) -> float:
    """Noise that wanders hides from neighbours, so longer means are tried while it grows."""
    noise = max(_off_the_line(time_h, ppm), _LEAST_NOISE_PPM)
    for count in (4, 16):
        if ppm.size < 24 * count:
            break
        means = (v[: v.size // count * count].reshape(-1, count).mean(1) for v in (time_h, ppm))
        growth = float(np.clip(np.sqrt(count) * _off_the_line(*means) / noise, 1, 3))
        noise *= growth
        if growth < 1.5:
            break
    return noise


def _off_the_line(time_h: Array, ppm: Array) -> float:
    """The scatter of each point about the line through its two neighbours."""
    share = (time_h[1:-1] - time_h[:-2]) / np.maximum(time_h[2:] - time_h[:-2], 1e-9)
    off = ppm[1:-1] - (1 - share) * ppm[:-2] - share * ppm[2:]
    off /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    usual = off[np.abs(off - np.median(off)) <= 3.5 * series.scatter(off)]
    return float(usual.std())


def _cuts(time_h: Array, ppm: Array, penalty: float) -> list[int]:
    """The partition into exponentials with the least misfit plus penalty, by pruned search."""
    size = ppm.size
    cost, previous = np.zeros(size + 1), np.zeros(size + 1, int)
    starts = np.empty(0, int)
    shape = np.empty((3, 0, _RATES_PER_H.size))  # sums of x, x² and xy, for each start and rate
    plain = np.empty((2, 0, 1))  # sums of y and y²
    for at in range(size):
        starts = np.append(starts, at)
        shape, plain = (
            np.concatenate([s, np.zeros((len(s), 1, s.shape[2]))], 1) for s in (shape, plain)
        )
        x = filling((time_h[at] - time_h[starts])[:, None], _RATES_PER_H)
        y = (ppm[at] - ppm[starts])[:, None]
        shape += (x, x * x, x * y)
        plain += (y, y * y)
        count = (at + 1 - starts)[:, None]
        spread = shape[1] - shape[0] ** 2 / count
        explained = (shape[2] - shape[0] * plain[0] / count) ** 2 / np.maximum(spread, 1e-15)
        totals = cost[starts] + (plain[1] - plain[0] ** 2 / count - explained).min(axis=1)
        best = int(totals.argmin())
        cost[at + 1], previous[at + 1] = totals[best] + penalty, starts[best]
        alive = totals <= cost[at + 1]
        # In a long stretch, old starts a few points apart are as good as one another.
        alive &= (starts % 16 == 0) | (count[:, 0] < 200) | (totals <= totals[best] + penalty / 2)
        starts, shape, plain = starts[alive], shape[:, alive], plain[:, alive]
    cuts = [size]
    while cuts[-1]:
        cuts.append(int(previous[cuts[-1]]))
    return cuts[::-1]


def _joined(pieces: list[Stretch], penalty: float) -> list[Stretch]:
    """Undoes the cuts that came only from the coarse grid of rates, or from imperfect mixing."""
    kept: list[Stretch] = []
    for piece in pieces:
        if piece.ppm.size < _LEAST_POINTS or not piece.hours:
            continue
        both = _as_one(kept[-1], piece, penalty) if kept else None
        if both:
            kept.pop()
        kept.append(both or piece)
    return kept


def _as_one(one: Stretch, other: Stretch, penalty: float) -> Stretch | None:
    both = one.joined(other)
    apart = one.free.misfit + other.free.misfit
    allowed = penalty
    if one.change_ppm * other.change_ppm > 0:
        allowed *= min(one.variance, other.variance) / both.noise_ppm**2
        allowed += min(one.ppm.size, other.ppm.size) * (_MIXING * both.change_ppm) ** 2
    return both if both.free.misfit - apart < allowed else None


def _moves(piece: Stretch, sign: int) -> bool:
    line = fit(piece, 0.0)
    return (
        piece.hours >= _SHORTEST_H
        and sign * piece.change_ppm >= _LEAST_CHANGE_PPM
        and sign * line.source_ppm_h >= 5 * np.sqrt(line.leverage * piece.variance)
    )


def _is_level(piece: Stretch) -> bool:
    return piece.hours >= _SHORTEST_LEVEL_H and abs(piece.change_ppm) < _LEAST_CHANGE_PPM


def _without_settling(rises: list[Stretch]) -> list[Stretch]:
    """Drops what is too brief beside the main rises: a corner, or a breath on the sensor."""
    longest_h = max((rise.hours for rise in rises), default=0)
    return [rise for rise in rises if rise.hours >= min(longest_h / 4, 10 / 60)]


def _with_lag(found: list[Stretch], time_h: Array) -> list[Stretch]:
    """Allows for the SCD30's lag at each turn, or for a longer one that the readings show."""
    runs_on = [_runs_on(one, other, time_h) for one, other in pairwise(found)]
    pieces = [
        piece if smooth or piece.time_h[-1] == time_h[-1] else _trimmed(piece)
        for piece, smooth in zip(found, [*runs_on, False], strict=False)
    ]

    def lagged(lag_h: float) -> list[Stretch]:
        return [
            replace(piece, sequel=smooth)
            if smooth or piece.ppm.size <= _LEAST_POINTS + 2
            else replace(piece, lag_h=max(min(lag_h, piece.hours / 5), _LAGS_H[0]))
            for piece, smooth in zip(pieces, [False, *runs_on], strict=False)
        ]

    def score(option: list[Stretch]) -> float:
        return sum(b.free.misfit / a.variance for a, b in zip(pieces, option, strict=True))

    usual, *slower = map(lagged, _LAGS_H)
    best = min(slower, key=score)
    return best if score(best) < score(usual) - 4 else usual


def _runs_on(one: Stretch, other: Stretch, time_h: Array) -> bool:
    """Whether there is no turn between them, but at most a change of pace."""
    last, first = np.searchsorted(time_h, [one.time_h[-1], other.time_h[0]])
    return bool(
        first == last + 1
        and (other.ppm[0] - one.ppm[-1]) * np.sign(one.change_ppm) > -_LEAST_CHANGE_PPM
    )


def _trimmed(piece: Stretch) -> Stretch:
    """A sensor shows a turn late, so the last moments of a stretch belong to the next one."""
    keep = piece.time_h <= piece.time_h[-1] - min(_LAGS_H[0], piece.hours / 4)
    if keep.sum() < _LEAST_POINTS + 3:
        return piece
    return replace(piece, time_h=piece.time_h[keep], ppm=piece.ppm[keep])
