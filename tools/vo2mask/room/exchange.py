"""Where the air exchange comes from: given, solved, tied, or fitted to a decay or to the rises."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from vo2mask.room import balance
from vo2mask.room.balance import MOST_PER_H, Stretch

SOURCES = {
    "given": "as given",
    "decay": "fitted to a decay",
    "rise": "fitted to the rises",
    "vco2": "solved from the given VCO2",
    "tied": "tied to VCO2",
}
OUTDOOR_DOUBT_PPM = 40.0  # of an assumed outdoor level, with the sensor's offset
_EMPTY_PPM = 100.0  # an empty room decays to within this of outdoor air
_CARRY_OVER = 0.25  # the least doubt in taking an empty room's exchange for an occupied one's
_TIE_DOUBT = 0.5
_DRIFT = 0.2  # by which effort or mixing may change the slope in the course of a rise


@dataclass(frozen=True)
class Exchange:
    """In 1/h, with its 95 % limits."""

    source: str
    per_h: float
    low: float
    high: float
    decays: tuple[Stretch, ...] = ()


def given(per_h: float) -> Exchange:
    return Exchange("given", per_h, per_h, per_h)


def from_rises(rises: Sequence[Stretch]) -> Exchange:
    return Exchange("rise", *balance.shared_rate(rises))


def with_drift(own: Exchange, rises: Sequence[Stretch]) -> Exchange:
    """A drifting source bends a rise just as air exchange does, which the fit cannot see."""
    mimicked = _DRIFT / max(rise.hours for rise in rises)
    return replace(own, low=max(own.low - mimicked, 0.0), high=own.high + mimicked)


def from_generation(
    rises: Sequence[Stretch], outdoor_ppm: float, known_ppm_h: float, doubt_ppm_h: float
) -> Exchange | None:
    """None if CO2 rose faster than this generation could make it, even in a sealed room."""

    def solved(ppm_h: float) -> float | None:
        return _root(lambda rate: balance.generation_ppm_h(rises, rate, outdoor_ppm) - ppm_h)

    best, low, high = (solved(known_ppm_h + side * doubt_ppm_h) for side in (0, -1, 1))
    return None if high is None else Exchange("vco2", best or 0.0, low or 0.0, high)


def tied(rises: Sequence[Stretch], outdoor_ppm: float, per_ppm: float) -> Exchange | None:
    """λ = `per_ppm` x k. None if the room holds more CO2 than that allows at any generation."""
    rate = _root(lambda rate: rate - per_ppm * balance.generation_ppm_h(rises, rate, outdoor_ppm))
    if rate is None:
        return None
    return Exchange("tied", rate, rate * (1 - _TIE_DOUBT), rate * (1 + _TIE_DOUBT))


def _root(rising: Callable[[float], float]) -> float | None:
    if rising(0) > 0:
        return None
    rates = np.geomspace(0.1, MOST_PER_H, 12)
    above = next((rate for rate in rates if rising(rate) > 0), None)
    return None if above is None else float(brentq(rising, 0, above))


def from_decays(decays: Sequence[Stretch], outdoor_ppm: float) -> Exchange | None:
    """From the slowest decays towards outdoor air. Faster ones are airings."""
    rates = {decay: rate for decay in decays if (rate := _empty_rate(decay, outdoor_ppm))}
    if not rates:
        return None
    slow = {decay: rate for decay, rate in rates.items() if rate <= 2.5 * min(rates.values())}
    values, weights = np.array(list(slow.values())), [abs(decay.change_ppm) for decay in slow]
    mean = float(np.average(values, weights=weights))
    doubt = max(_CARRY_OVER * mean, 2 * float(values.std()))
    return Exchange("decay", mean, max(mean - doubt, 0), mean + doubt, tuple(slow))


def _empty_rate(decay: Stretch, outdoor_ppm: float) -> float | None:
    """None unless the decay heads for outdoor air, and is far enough above it to give a rate."""
    best, low, high = balance.shared_rate([decay])
    excess_ppm = float(decay.ppm.mean()) - outdoor_ppm
    if excess_ppm < 2 * OUTDOOR_DOUBT_PPM and high - low > 0.4 * best:
        return None
    least, most = (balance.generation_ppm_h([decay], rate, outdoor_ppm) for rate in (low, high))
    if least > _EMPTY_PPM * low or most < -_EMPTY_PPM * high:
        return None
    if high - low < 0.1 * best:  # such a curve needs no outdoor level, nor the sensor's offset
        return best
    rate = _root(lambda rate: balance.generation_ppm_h([decay], rate, outdoor_ppm))
    _, slowest, fastest = balance.shared_rate([decay], sigmas=3)
    if rate is None or not slowest <= rate <= fastest:  # a long tail, off by the sensor's offset
        return best if high - low < best else None
    error_ppm_h = np.sqrt(balance.fit(decay, rate).leverage * decay.variance)
    return rate if rate * excess_ppm > 4 * error_ppm_h else None  # else too brief for its noise


def suits(exchange: Exchange, rises: Sequence[Stretch]) -> bool:
    """Whether the bend of the rises leaves room for this air exchange."""
    _, low, high = balance.shared_rate(rises, sigmas=3)
    return 0.85 * low - 0.15 <= exchange.per_h <= 1.15 * high + 0.15


def confirms(decay: Stretch, per_h: float) -> bool:
    """Whether the decay's own bend shows this air exchange, and not just leaves room for it."""
    _, low, high = balance.shared_rate([decay])
    return high - low < 2 * per_h and suits(given(per_h), [decay])
