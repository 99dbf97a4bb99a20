"""Cleans the pressure signal: failed reads, spikes, the zero and the sensor's limit."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.models import parts
from vo2mask.recording import Array, Pressure

_IMPOSSIBLE_PA = 2000.0
_STILL_PA = 0.6  # the zero is looked for within this; the datasheet allows 0.1 Pa
_LEAST_NOISE_PA = 0.002
_SHORTEST_INHALATION_S = 0.33  # between the samples on either side of it
_ZERO_BLOCK_S = 300.0
_TAIL_S = 0.4


@dataclass(frozen=True)
class Signal:
    """The usable samples, less their zero. They are not yet scaled for air pressure."""

    time_s: Array
    dp_pa: Array
    clipped: series.Mask
    period_s: float
    zero_pa: float
    noise_pa: float
    volume_mean: bool = False
    part: parts.Part = parts.STOCK
    gusts_pa: float = 0.0  # of a draught that was taken out

    @property
    def backward_share(self) -> float:
        """Of all the air that clearly moved, the part that moved against the valves."""
        root = signed_root(self.dp_pa[np.abs(self.dp_pa) > 0.1])
        return float(-root.clip(max=0).sum() / (np.abs(root).sum() or 1))


def clean(pressure: Pressure, volume_mean: bool = False, part: parts.Part = parts.STOCK) -> Signal:
    """With `volume_mean`, each sample is the mean flow of the period that ends at its time."""
    usable = np.abs(pressure.pressure_pa) < _IMPOSSIBLE_PA
    time_s, dp_pa = pressure.time_s[usable], pressure.pressure_pa[usable]
    if time_s.size < 3:
        nothing = np.empty(0)
        return Signal(nothing, nothing, nothing > 0, 0.1, 0.0, _LEAST_NOISE_PA)
    period_s = series.median(np.diff(pressure.time_s))
    for faults in (_failed_reads, _spikes):
        good = ~faults(time_s, dp_pa)
        time_s, dp_pa = time_s[good], dp_pa[good]
    calm = _calm(dp_pa, period_s)
    if volume_mean:
        dp_pa = _unsqueezed(dp_pa, calm, max(1000 * period_s / part.read_ms, 1))
    zero_pa, noise_pa = level(dp_pa[calm])
    return Signal(
        time_s,
        dp_pa - _wandering_zero(time_s, dp_pa, calm, zero_pa, noise_pa),
        dp_pa >= part.limit_pa,
        period_s,
        zero_pa,
        noise_pa,
        volume_mean,
        part,
    )


def signed_root(dp_pa: Array) -> Array:
    """Proportional to flow."""
    return np.sign(dp_pa) * np.sqrt(np.abs(dp_pa))


def _failed_reads(time_s: Array, dp_pa: Array) -> series.Mask:
    """The prototype logs a failed read as 0, which is also what still air reads."""
    starts, stops = series.runs(dp_pa == 0)
    before, after = (starts - 1).clip(0), stops.clip(max=dp_pa.size - 1)
    within_breath = np.minimum(dp_pa[before], dp_pa[after]) > 0.3
    brief = time_s[after] - time_s[before] < _SHORTEST_INHALATION_S
    # A working sensor's noise seldom leaves it on exactly 0 for long.
    faint = (dp_pa != 0) & (np.abs(dp_pa) < 0.1)
    noisy = (faint[1:] & faint[:-1]).sum() > 2 * starts.size or series.median(
        stops - starts * 1.0
    ) <= 2
    dead = noisy & (stops - starts >= 30)
    failed = (within_breath & brief) | dead
    return series.covered(dp_pa.size, starts[failed], stops[failed])


def _spikes(time_s: Array, dp_pa: Array) -> series.Mask:
    """Lone samples far outside both neighbours, which no breath is quick enough to make."""
    spike = np.zeros(dp_pa.size, bool)
    root = signed_root(dp_pa)
    before, here, after = root[:-2], root[1:-1], root[2:]
    brief = time_s[2:] - time_s[:-2] < _SHORTEST_INHALATION_S
    above = here > 1.7 * np.maximum(before, after).clip(0) + 1
    below = (here < -2) & (np.minimum(before, after) > here / 3)
    spike[1:-1] = brief & (above | below)
    return spike


def _calm(dp_pa: Array, period_s: float) -> series.Mask:
    """The samples from which to take the zero: those clear of breaths, if there are enough.

    The faint ends of slow breaths would lift it by 0.002 Pa, which is half a per cent of a
    resting breath, and backflow would pass for noise.
    """
    zero_pa, noise_pa = level(dp_pa)
    rows, reach = np.arange(dp_pa.size), round(_TAIL_S / period_s)
    lifted = dp_pa > zero_pa + 5 * max(noise_pa, 0.01)
    calm = series.sums(lifted, (rows - reach).clip(0), (rows + reach + 1).clip(max=rows.size)) == 0
    return calm if calm.sum() >= 50 else np.ones(rows.size, bool)


def _unsqueezed(dp_pa: Array, calm: series.Mask, reads: float) -> Array:
    """Averaging the roots of noisy reads pulls faint pressures towards 0. This undoes it.

    The noise of a read is not recorded, so it is found by iteration from that of still air.
    """
    true = np.linspace(-10, 10, 201)  # in units of that noise
    spread = np.linspace(-4, 4, 401)
    mean_root = np.average(signed_root(true[:, None] + spread), 1, np.exp(-(spread**2) / 2))
    restored, root = dp_pa, signed_root(dp_pa)
    for _ in range(5):
        noise = level(restored[calm])[1] * np.sqrt(reads) / 1.2  # roots average a little worse
        faint = noise * np.interp(root / np.sqrt(noise), mean_root, true)
        restored = np.where(np.abs(dp_pa) < 9 * noise, faint, dp_pa)
    return restored


def level(dp_pa: Array) -> tuple[float, float]:
    """Zero and noise. Flow stops in every inhalation, so the commonest reading is the zero."""
    still = np.sort(dp_pa[np.abs(dp_pa) < _STILL_PA])
    if still.size < 5:
        return 0.0, _LEAST_NOISE_PA
    half = still.size // 2
    start = np.argmin(still[half:] - still[: still.size - half])
    zero, reach = float(still[start + half // 2]), 0.06
    for _ in range(3):
        near = still[np.abs(still - zero) <= reach]
        zero = float(near.mean())
        # Only the lower side is free of the tails of breaths.
        noise = max(
            float(np.sqrt(np.mean((near[near <= zero + 1e-9] - zero) ** 2))), _LEAST_NOISE_PA
        )
        reach = max(3.5 * noise, 0.02, float(np.abs(near - zero).min()))
    return zero, noise


def _wandering_zero(
    time_s: Array, dp_pa: Array, calm: series.Mask, zero_pa: float, noise_pa: float
) -> Array:
    """The zero moves as the sensor warms, so it is followed in blocks of a few minutes."""
    cuts = np.flatnonzero(np.diff(time_s[calm] // _ZERO_BLOCK_S)) + 1
    knots = []
    for times, block in zip(
        np.split(time_s[calm], cuts), np.split(dp_pa[calm], cuts), strict=True
    ):
        if (np.abs(block - zero_pa) < 0.1 + noise_pa).sum() >= 200:
            knots.append((times.mean(), level(block)[0]))
    if not knots:
        return np.full(time_s.size, zero_pa)
    return np.interp(time_s, *np.array(knots).T)
