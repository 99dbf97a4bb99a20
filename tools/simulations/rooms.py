"""Simulated rooms as a logger would record them, stepped apart from the analysis's formulas."""

import numpy as np


def simulate(
    phases,
    volume_m3=10.0,
    start_ppm=420.0,
    outdoor_ppm=420.0,
    period_s=2.0,
    noise_ppm=10.0,
    lag_s=20.0,
    jitter=0.0,
    seed=0,
):
    """Times and readings at 22 C and sea level.

    A phase is (minutes, VCO2 in mL/min, air changes an hour), and may have a fourth item:
    a test of the level that ends it early.
    """
    rng = np.random.default_rng(seed)
    air = sensed = start_ppm
    trace = [sensed]
    for minutes, vco2_ml_min, per_h, *until in phases:
        gain = vco2_ml_min * 295.15 / 273.15 / volume_m3 / 60
        for _ in range(round(60 * minutes)):
            air += gain - per_h / 3600 * (air + gain / 2 - outdoor_ppm)
            sensed += (air - sensed) * (-np.expm1(-1 / lag_s) if lag_s else 1)
            trace.append(sensed)
            if until and until[0](sensed):
                break
    steps = period_s * rng.uniform(1 - jitter, 1 + jitter, int(2 * len(trace) / period_s))
    time_s = np.cumsum(steps) - steps[0]
    time_s = time_s[time_s < len(trace)]
    ppm = np.interp(time_s, np.arange(len(trace)), trace)
    return time_s, ppm + rng.normal(0, noise_ppm, ppm.size)


def cycles(count, vco2_ml_min, per_h, high_ppm=650, aired_per_h=120, least_min=0):
    """Closed until `high_ppm` and for `least_min`, then aired down to 500 ppm."""
    return [
        (least_min, vco2_ml_min, per_h),
        (90, vco2_ml_min, per_h, lambda ppm: ppm >= high_ppm),
        (30, vco2_ml_min, aired_per_h, lambda ppm: ppm <= 500),
    ] * count
