"""A plot's axis: how far it reaches, its round ticks, and where a value falls on the page."""

from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np

from vo2mask.recording import Array

_OFF_THE_PAGE_PX = 10_000
_LARGEST = 1e300  # so that the distance between two values is finite


@dataclass
class Axis:
    """An end that is None follows the data."""

    label: str
    low: float | None = None
    high: float | None = None
    margin: float = 0.05  # beyond the data, as a share of their span
    least_span: float = 0.0  # as a share of the middle value, so that a level curve looks level
    whole: bool = False  # it counts things, so its ticks are whole numbers

    def limits(self, values: Array) -> tuple[float, float]:
        known = values[np.abs(values) < _LARGEST]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        middle, half = (low + high) / 2, (high - low) * (0.5 + self.margin)
        half = max(half, abs(middle) * self.least_span / 2)
        low = middle - half if self.low is None else self.low
        high = middle + half if self.high is None else self.high
        if high - low > 1e-9 * max(abs(low), 1):
            return low, high
        room = abs(low) / 10 if abs(low) > 1e-6 else 1.0
        return (low - room if self.low is None else low), low + room

    def ticks(self, low: float, high: float, most: int) -> dict[str, float]:
        """Multiples of 1, 2 or 5 times a power of ten, at most `most` steps, by their labels."""
        least = max((high - low) / most, float(self.whole))
        power = 10.0 ** floor(log10(least))
        step = next(power * n for n in (1, 2, 5, 10) if power * n >= least * (1 - 1e-9))
        style = f"z.{max(0, -floor(log10(step) + 1e-9))}f" if step < 1e6 else "z.4g"
        multiples = range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)
        return {format(n * step, style).replace("-", "−"): n * step for n in multiples}


@dataclass(frozen=True)
class Scale:
    """From values to pixels. An infinite value lies far beyond that edge of the plot."""

    low: float
    high: float
    start_px: float
    end_px: float

    def __call__(self, values: Array | float) -> Array:
        reach = (self.high - self.low) * _OFF_THE_PAGE_PX / abs(self.end_px - self.start_px)
        near = np.clip(values, self.low - reach, self.high + reach)
        share = (near - self.low) / (self.high - self.low)
        return self.start_px + share * (self.end_px - self.start_px)
