"""Simulated people on a ramp, whose thresholds are known.

Unlike `synthetic.ramp`, they rest and warm up first, their gases trail the load, their CO2 stores
fill, and their breaths scatter as real ones do.
"""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from simulations import synthetic
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array, BreathTable

RAMP_FROM_S = 300


def _lagged(values: Array, tau_s: float) -> Array:
    decay = np.exp(-1 / tau_s)
    return values[0] + lfilter([1 - decay], [1, -decay], values - values[0])


def on_ramp(seed: int, ramp_s: float) -> tuple[BreathTable, float, float]:
    """The breaths, and the VO2 at which the first and the second threshold begin."""
    draw = np.random.default_rng(seed)
    between = draw.uniform
    top, first = between(1400, 4800), between(0.5, 0.75)
    second, warm_up = between(max(first + 0.14, 0.78), 0.93), between(0.2, first - 0.27)
    time_s = np.arange(RAMP_FROM_S + ramp_s)
    climb = (between(1.03, 1.15) - warm_up) * (time_s - RAMP_FROM_S).clip(0) / ramp_s
    demand = np.where(time_s < 120, 0.12, warm_up) + climb  # as a share of VO2max
    strain = _lagged(demand, between(25, 45))
    vo2, past_second = np.minimum(strain, 1), (strain - second).clip(0)
    rq = between(0.82, 0.9) + 0.1 * (vo2 - warm_up)
    vco2 = _lagged(rq * np.minimum(demand, 1), between(50, 70))
    vco2 += between(0.35, 0.6) * (strain - first).clip(0)
    ve_vco2 = (between(22, 28) + 1.2 / vo2.clip(0.15)) * (1 + between(0.6, 1.4) * past_second)
    rf = 16 + 16 * strain + 70 * past_second
    at_s = np.interp(np.arange(1, int(rf.sum() / 60)), np.cumsum(rf) / 60, time_s)

    def scatter(size: float, memory: float) -> Array:
        return 1 + lfilter([np.sqrt(1 - memory**2)], [1, -memory], draw.normal(0, size, at_s.size))

    depth, haste = scatter(between(0.05, 0.1), 0.1), scatter(between(0.03, 0.06), 0.6)
    table = synthetic.table(
        at_s,
        top * np.interp(at_s, time_s, vo2) * depth,
        top * np.interp(at_s, time_s, vco2) * depth * haste**0.6,
        top * np.interp(at_s, time_s, vco2 * ve_vco2) / 1000 * depth * haste * scatter(0.02, 0),
        rf_per_min=np.interp(at_s, time_s, rf) * scatter(0.08, 0.3),
    )
    return table, top * first, top * second


def exercising(
    seed: int, mode: str, ramp_s: float = 540, scatter: float = 0.05, warm_up_s: float = 180
) -> BreathTable:
    """A whole test on a "bike" or a "treadmill", with heart rate, load and a cool-down."""
    draw = np.random.default_rng(seed)
    between = draw.uniform
    kg, per_kg, economy = between(58, 85), between(42, 56), between(0.95, 1.05)
    top, easy = kg * per_kg, between(0.25, 0.35) if mode == "bike" else 28 / per_kg
    knots_s = np.cumsum([30, 1, warm_up_s, ramp_s, 1, 90])
    time_s = np.arange(knots_s[-1])
    demand = np.interp(time_s, knots_s, (0.1, easy, easy, between(1.03, 1.1), 0.25, 0.25))
    strain = _lagged(demand, between(25, 40))
    spent = np.maximum(_lagged(demand, 70), strain)  # CO2, breathing and pulse recover slowly
    vco2 = 0.85 * np.minimum(spent, 1) + 0.6 * (spent - 0.6).clip(0)
    ve = vco2 * (26 + 30 * (spent - 0.85).clip(0)) / 1000
    rf = 15 + 20 * spent + 75 * (spent - 0.8).clip(0)
    at_s = np.interp(np.arange(1, int(rf.sum() / 60)), np.cumsum(rf) / 60, time_s)
    depth = 1 + lfilter([0.95], [1, -0.3], draw.normal(0, scatter, at_s.size))
    cost = economy * top * np.interp(at_s, time_s, demand)
    if mode == "bike":
        load = {"power_w": physics.cycling_watts(cost, kg).clip(0)}
    else:
        load = {"load": 0.3 * (cost / kg / 0.9 - 3.5) * (at_s > knots_s[0])}
    table = synthetic.table(
        at_s,
        *(top * np.interp(at_s, time_s, v) * depth for v in (np.minimum(strain, 1), vco2, ve)),
        rf_per_min=np.interp(at_s, time_s, rf),
        hr_bpm=np.round(60 + 125 * np.interp(at_s, time_s, spent) + draw.normal(0, 1, at_s.size)),
        **load,
    )
    return replace(table, mass_kg=kg)
