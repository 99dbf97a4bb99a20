"""One forced exhalation: its figures, and its faults by the ATS/ERS criteria of 2019."""

from dataclasses import dataclass, replace
from math import nan

import numpy as np
from scipy.signal import find_peaks, savgol_coeffs, savgol_filter

from vo2mask.recording import Array
from vo2mask.spirometry.exhalations import Span
from vo2mask.spirometry.trace import MOVING_L_S, Trace

_PLATEAU_L = 0.025  # in one second
_LONG_ENOUGH_S = 15.0
_HOLE_L = 0.005  # a hole in the faint end of a tail hides less than this

# What each fault is called, and what to do about it
FAULTS = {
    "samples_lost": ("samples lost", "Move closer to the computer, or use the USB cable."),
    "flow_clipped": (
        "at the sensor's limit",
        "Its figures are too low. A wider throat avoids this.",
    ),
    "start_missing": ("start not recorded", "Start recording before the blow."),
    "hesitant_start": ("hesitant start", "Blast the air out from the very first moment."),
    "cough": ("cough in the first second", "Rest, take a sip of water, and blow again."),
    "abrupt_end": ("cut off abruptly", "Keep your throat open until no more air comes."),
    "early_end": ("ended too early", "Keep blowing until no more air comes."),
    "not_full": ("lungs not full", "Breathe in all the way before the blow."),
}


@dataclass(frozen=True)
class Blow:
    span: Span
    time_zero_s: float
    pef_l_s: float
    fev1_l: float
    fvc_l: float
    fef25_75_l_s: float
    bev_l: float  # exhaled before time zero
    fet_s: float
    fivc_l: float  # inhaled straight after, if the tube is two-way
    faults: tuple[str, ...] = ()
    fev1_acceptable: bool = True

    @property
    def fvc_acceptable(self) -> bool:
        return not set(self.faults) - {"cough"}

    @property
    def verdict(self) -> str:
        return ", ".join(FAULTS[code][0] for code in self.faults) or "acceptable"


def curve(trace: Trace, span: Span) -> tuple[Array, Array, Array]:
    """Time, flow, and volume from the start of the span."""
    part = slice(span.first, span.last + 1)
    volume_l = trace.volume_l[part]
    return trace.time_s[part], trace.flow_l_s[part], volume_l - volume_l[0]


def measure(trace: Trace, span: Span) -> Blow:
    time_s, flow_l_s, volume_l = curve(trace, span)
    surges = _surges(trace, span)
    # A cough may be faster than the blow, so the peak is sought before the second surge.
    until = (surges[0] + surges[1]) // 2 + 1 if surges.size > 1 else flow_l_s.size
    peak, pef_l_s = _peak(flow_l_s[:until], trace.noise_l_s, trace.period_s)
    zero_s = float(time_s[peak] - volume_l[peak] / pef_l_s)
    fvc_l = float(volume_l[-1])
    quarters_s = np.interp([fvc_l / 4, 3 * fvc_l / 4], np.maximum.accumulate(volume_l), time_s)
    cut_short = span.last == trace.time_s.size - 1 and time_s[-1] < zero_s + 1
    blow = Blow(
        span,
        zero_s,
        pef_l_s,
        nan if cut_short else float(np.interp(zero_s + 1, time_s, volume_l)),
        fvc_l,
        float(fvc_l / 2 / (quarters_s[1] - quarters_s[0])),
        float(np.interp(zero_s, time_s, volume_l)),
        float(time_s[np.argmax(volume_l >= fvc_l - 0.002)] - zero_s),
        _inhaled_after(trace, span, fvc_l),
    )
    coughed = bool((time_s[surges[1:]] < zero_s + 1).any())
    return _without_holes(trace, _judged(trace, blow, coughed), float(time_s[peak]))


def _surges(trace: Trace, span: Span) -> np.ndarray:
    """The distinct peaks of flow, from the first strong one on."""
    flow_l_s = trace.smooth_l_s[span.first : span.last + 1]
    least = max(0.4, 0.08 * flow_l_s.max(), 4 * trace.noise_l_s)
    peaks = find_peaks(np.pad(flow_l_s, 1), prominence=least)[0] - 1
    return peaks[np.maximum.accumulate(flow_l_s[peaks] >= 0.5 * flow_l_s.max())]


def _peak(flow_l_s: Array, noise_l_s: float, period_s: float) -> tuple[int, float]:
    """The highest sample overstates a noisy peak. Smooth for as long as only noise is lost."""
    best, low, high = flow_l_s, -np.inf, np.inf
    halves = {max(1, round(half_s / period_s)) for half_s in (0.005, 0.01, 0.02, 0.03, 0.05)}
    for width in sorted(2 * half + 1 for half in halves | {1}):
        fitted = savgol_filter(flow_l_s, width, 2, mode="nearest")
        reach = 1.5 * noise_l_s * np.linalg.norm(savgol_coeffs(width, 2))
        low, high = max(low, fitted.max() - reach), min(high, fitted.max() + reach)
        if low > high:
            break
        best = fitted
        if reach < 0.003 * best.max():  # more would only blunt a sharp peak
            break
    return int(best.argmax()), float(best.max())


def _inhaled_after(trace: Trace, span: Span, fvc_l: float) -> float:
    soon = slice(span.last, np.searchsorted(trace.time_s, trace.time_s[span.last] + 10))
    flow_l_s, volume_l = trace.smooth_l_s[soon], trace.volume_l[soon]
    inhaling = np.maximum.accumulate(flow_l_s < -MOVING_L_S)
    before_next = ~np.maximum.accumulate(inhaling & (flow_l_s > 0))
    litres = float(volume_l[0] - volume_l[before_next & inhaling].min(initial=np.inf))
    return litres if litres > fvc_l / 2 else nan


def _judged(trace: Trace, blow: Blow, coughed: bool) -> Blow:
    first, last = blow.span
    tolerance_l = max(0.1, 0.05 * blow.fvc_l)
    abrupt = _ends_abruptly(trace, blow.span)
    found = {
        "flow_clipped": (trace.clipped & (trace.flow_l_s > 0))[first : last + 1].any(),
        "start_missing": first == 0 and trace.flow_l_s[0] > max(MOVING_L_S, 0.1 * blow.pef_l_s),
        "hesitant_start": blow.bev_l > tolerance_l,
        "cough": coughed,
        "abrupt_end": abrupt,
        "early_end": not (abrupt or blow.fet_s >= _LONG_ENOUGH_S or _plateau(trace, last)),
        "not_full": blow.fivc_l - blow.fvc_l > tolerance_l,
    }
    faults = tuple(code for code, present in found.items() if present)
    harmless = {"early_end", "abrupt_end"} if blow.fet_s > 1 else {"early_end"}
    return replace(blow, faults=faults, fev1_acceptable=harmless.issuperset(faults))


def _ends_abruptly(trace: Trace, span: Span) -> bool:
    """As when the glottis shuts: a steady flow is gone within 60 ms, and no inhalation follows."""
    flow_l_s = trace.smooth_l_s
    moving = span.first + np.flatnonzero(flow_l_s[span.first : span.last + 1] > MOVING_L_S)[-1]
    around_s = trace.time_s[moving] + np.array([-0.3, -0.06, 0.06])
    earlier, before, after = np.interp(around_s, trace.time_s, flow_l_s)
    steeper = before - after > earlier - before  # in half the time
    return bool(min(earlier, before) > 0.3 and abs(after) < 0.25 * before and steeper)


def _plateau(trace: Trace, last: int) -> bool:
    """Whether volume stood still for some second that touches the end."""
    ends_s = trace.time_s[last] + np.linspace(0, 1, 21)
    ends_s = ends_s[ends_s <= trace.time_s[-1]]
    end, middle, start = (np.interp(ends_s - s, trace.time_s, trace.volume_l) for s in (0, 0.5, 1))
    return bool((np.abs(end - middle) + np.abs(middle - start) < _PLATEAU_L).any())


def _without_holes(trace: Trace, blow: Blow, peak_s: float) -> Blow:
    """Withholds every figure that rests on a sample that is not there."""
    holes_s, (first, last) = trace.holes_s, blow.span
    holes_s = holes_s[
        (holes_s[:, 1] > trace.time_s[first]) & (holes_s[:, 0] <= trace.time_s[last])
    ]
    edges_l_s = np.interp(holes_s, trace.time_s, trace.calm_l_s)
    holes_s = holes_s[edges_l_s.max(axis=1) * (holes_s[:, 1] - holes_s[:, 0]) > _HOLE_L]
    if not holes_s.size:
        return blow
    blow = replace(blow, fvc_l=nan, fef25_75_l_s=nan, faults=("samples_lost", *blow.faults))
    if holes_s[0, 0] < blow.time_zero_s + 1:
        blow = replace(blow, fev1_l=nan, fev1_acceptable=False)
    return replace(blow, pef_l_s=nan, bev_l=nan) if holes_s[0, 0] <= peak_s + 0.02 else blow
