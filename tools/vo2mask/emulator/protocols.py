"""Made-up breath tables for the simulated wearer."""

import numpy as np

from vo2mask.recording import Array, BreathTable

MASS_KG = 72.0


def _table(name: str, time_s: Array, **given: Array) -> BreathTable:
    names = (
        "vo2_ml_min vco2_ml_min ve_l_min rf_per_min vt_l feo2_pct feco2_pct hr_bpm load power_w"
    )
    columns = {key: given.get(key, np.full(len(time_s), np.nan)) for key in names.split()}
    return BreathTable(name, time_s, **columns, mass_kg=MASS_KG)  # type: ignore[arg-type]


def steady(seconds: float, rate: float = 12.0, ve_l_min: float = 8.5) -> BreathTable:
    """Even breathing. The defaults are an adult at rest."""
    time_s = np.arange(0, seconds + 1e-6, 60 / rate)
    one = np.ones(len(time_s))
    vo2 = 1000 * ve_l_min / 30 * one
    return _table(
        "steady",
        time_s,
        vo2_ml_min=vo2,
        vco2_ml_min=0.83 * vo2,
        ve_l_min=ve_l_min * one,
        rf_per_min=rate * one,
        hr_bpm=55 + vo2 / 30,
        power_w=np.maximum(0, (vo2 - 450) / 10.5),
    )


def at_effort(effort: Array, vo2max_ml_min: float) -> tuple[Array, Array, Array, Array]:
    """VO2, VCO2, VE and heart rate. Effort is 0 for idle pedalling, and 1 where VO2 levels off."""
    vo2 = vo2max_ml_min * (0.16 + 0.84 * np.minimum(effort, 1))
    vco2 = 0.85 * vo2 + 0.55 * vo2max_ml_min * np.maximum(0, effort - 0.55)
    ve = 3 + 0.0245 * vco2 + 0.030 * vo2max_ml_min * np.maximum(0, effort - 0.8)
    return vo2, vco2, ve, 78 + 112 * np.minimum(effort, 1.03)


def ramp(seconds: float = 720.0, vo2max_ml_min: float = 3800.0, seed: int = 0) -> BreathTable:
    """A cycling ramp to exhaustion, with two ventilatory thresholds and a plateau."""
    rng = np.random.default_rng(seed)
    times = [0.0]
    while times[-1] < seconds:
        effort = times[-1] / seconds
        times.append(times[-1] + 60 / (15 + 14 * effort + 24 * effort**5) * rng.normal(1, 0.06))
    time_s = np.array(times)
    effort = np.clip((time_s / seconds - 0.08) / 0.84, 0, None)
    vo2, vco2, ve, heart = at_effort(effort, vo2max_ml_min)
    depth = rng.normal(1, 0.04, len(time_s))
    return _table(
        "ramp",
        time_s,
        vo2_ml_min=vo2 * depth,
        vco2_ml_min=vco2 * depth,
        ve_l_min=ve * depth,
        rf_per_min=60 / np.diff(time_s, prepend=-4),
        hr_bpm=heart,
        power_w=15 + effort * 0.84 * vo2max_ml_min / 10.5,
    )
