"""Seeded mask recordings made from a breath table, with the truth that went into them.

The physics is written out here with constants of its own, so that a slip in the product's
formulas cannot cancel itself.
"""

import json
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from vo2mask.recording import BreathTable, Extras, Gas, Meta, Pressure, Recording

STEP_S = 0.004
GAS_STEP_S = 0.1
GRADED = (
    *(f"gasexchanger_{letter}" for letter in "abcde"),
    *("parvo_step_ramp", "spiro_gxt", "spiro_ramp", "thresholds_app_001", "whippr_ramp"),
)


@dataclass(frozen=True)
class Setup:
    seed: int = 0
    own: bool = False  # our firmware's volume means and meta.json, or the prototype's samples
    pressure_hpa: float = 1013.25
    room_c: float = 22.0
    room_rh: float = 45.0
    breath_c: float = 31.0
    breath_rh: float = 90.0
    o2_gain: float = 0.99
    o2_drift: float = 0.0  # over the whole recording
    o2_tau_s: float = 6.5
    zero_pa: float = 0.002
    noise: float = 1.0
    backflow: float = 0.15  # the share of breaths that end in it
    backflow_s: float = 0.25
    air_before_s: float = 90.0
    air_after_s: float = 0.0
    glitches: bool = False
    stc31_offset: float | None = None
    cd: tuple[float, float] = (0.97, 0.97)  # at Reynolds numbers of 2,000 and 40,000


@dataclass(frozen=True)
class Truth:
    vo2max_ml_min: float
    o2_litres: float
    vt_l: np.ndarray

    @property
    def breaths(self):
        return self.vt_l.size


def varied(seed, **fixed):
    """A place, a day and a mask, drawn from the ranges that users will meet."""
    draw = np.random.default_rng(seed)
    setup = Setup(
        seed=seed,
        pressure_hpa=draw.uniform(780, 1030),
        room_c=draw.uniform(16, 28),
        room_rh=draw.uniform(20, 75),
        breath_c=draw.uniform(28, 34),
        breath_rh=draw.uniform(85, 95),
        o2_gain=draw.uniform(0.88, 1.05),
        o2_drift=draw.uniform(-0.005, 0.005),
        o2_tau_s=draw.uniform(5, 8),
        zero_pa=draw.uniform(-0.05, 0.05),
        air_before_s=draw.choice([30.0, 90.0]),
        air_after_s=draw.choice([0.0, 0.0, 300.0]),
        glitches=draw.random() < 0.3,
    )
    return replace(setup, **fixed)


def table(time_s, vo2, vco2, ve, **more):
    absent = dict.fromkeys(
        ("rf_per_min", "vt_l", "feo2_pct", "feco2_pct", "hr_bpm", "load", "power_w"), np.nan
    )
    columns = absent | {"vo2_ml_min": vo2, "vco2_ml_min": vco2, "ve_l_min": ve} | more
    full = {name: np.full(len(time_s), values, float) for name, values in columns.items()}
    return BreathTable("synthetic", np.asarray(time_s, float), **full)


def steady(rf=15.0, vt=0.6, vo2=280.0, rer=0.82, seconds=420.0, **more):
    # A period that is no multiple of the sampling period lets breaths fall at every phase.
    rf *= 0.9871
    time_s = np.arange(1, seconds * rf / 60) * 60 / rf
    return table(time_s, vo2, rer * vo2, rf * vt, rf_per_min=rf, **more)


def ramp(seconds=720.0, top=3800.0, reach=1.0, seed=0):
    """Thresholds at 60 % and 85 % of `top`, and a plateau. `reach` below 1 stops it early."""
    draw, times = np.random.default_rng(seed), [0.0]
    while times[-1] < seconds * reach:
        share = times[-1] / seconds
        times.append(
            times[-1] + 60 / (16 + 16 * share + 90 * max(share - 0.72, 0)) * draw.uniform(0.9, 1.1)
        )
    time_s = np.array(times[1:])
    demand = 0.2 + 0.89 * time_s / seconds
    vo2 = top * np.minimum(demand, 1)
    vco2 = 0.85 * vo2 + top * 0.6 * (demand - 0.6).clip(0)
    ve = vco2 * (26 + 30 * (demand - 0.85).clip(0)) / 1000
    scatter = draw.normal(1, 0.04, time_s.size)
    return table(
        time_s,
        vo2 * scatter,
        vco2 * scatter,
        ve * scatter,
        rf_per_min=60 / np.diff(times),
        hr_bpm=70 + 115 * np.minimum(demand, 1.05),
        power_w=(top * (demand + 0.89 * 30 / seconds) - 270) / 11.5,
    )


def record(source, setup=None):
    """The recording that a mask would have made of these breaths, and the truth."""
    setup = setup or Setup()
    draw = np.random.default_rng(setup.seed)
    cycle_s, vo2, vco2, ve = _breaths(source)
    edges = setup.air_before_s + np.append(0, np.cumsum(cycle_s))
    dry_l_min = ve * 273.15 / 310.15 * (setup.pressure_hpa - 62.66) / 1013.25
    inhaled = dry_l_min + (vo2 - vco2) / 1000
    o2 = (0.2093 * inhaled - vo2 / 1000) / dry_l_min
    co2 = (0.0004 * inhaled + vco2 / 1000) / dry_l_min
    end_s = edges[-1] + setup.air_after_s
    air = _in_mask(np.arange(0, end_s + 1, GAS_STEP_S), edges, o2, co2, setup)
    pressure = _pressure(edges, dry_l_min * cycle_s / 60, end_s, air, setup, draw)
    gas, extras = _gas(air, end_s, setup, draw), _extras(source, air, end_s, setup, draw)
    if setup.glitches:
        pressure, gas = _glitched(pressure, gas, setup, draw)
    meta = (
        Meta(o2_polls=1, volume_mean=True, pressure_hpa=setup.pressure_hpa)
        if setup.own
        else Meta()
    )
    used = np.append(0, np.cumsum(vo2 * cycle_s / 60))
    ends = np.arange(edges[0] + 30, edges[-1], 0.1)
    best = 2 * np.max(np.interp(ends, edges, used) - np.interp(ends - 30, edges, used), initial=0)
    recording = Recording(source.name, pressure, gas, extras, meta)
    return recording, Truth(best, used[-1] / 1000, ve * cycle_s / 60)


def write(recording, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("pressure", "gas", "extras"):
        columns = dict(vars(getattr(recording, name)))
        ms = np.rint(1000 * columns.pop("time_s")) + 12_000
        if ms.size:
            header = ",".join(["timestamp", "timestamp_ms", *columns])
            rows, line = np.column_stack([ms, *columns.values()]), ",%d" + ",%.6g" * len(columns)
            np.savetxt(folder / f"{name}.csv", rows, line, header=header, comments="")
    meta = recording.meta
    if meta.volume_mean:
        described = {"format": 1, "pressure_hpa": meta.pressure_hpa, "emulated": meta.emulated}
        filtering = {"pressure": "volume_mean", "o2_polls": meta.o2_polls}
        (folder / "meta.json").write_text(json.dumps(described | {"filtering": filtering}))
    return folder


def _breaths(source):
    """One breath a row. A cart's bins are cut into breaths, and its gaps are closed."""
    cycle_s = np.diff(source.time_s, prepend=2 * source.time_s[0] - source.time_s[1])
    pieces = np.ones(cycle_s.size, int)
    if np.median(cycle_s) > 8:
        pieces = np.rint(cycle_s * source.rf_per_min / 60).clip(1).astype(int)
    else:
        cycle_s = np.where(source.rf_per_min > 0, 60 / source.rf_per_min, cycle_s).clip(0.75, 12)
    columns = (cycle_s / pieces, source.vo2_ml_min, source.vco2_ml_min, source.ve_l_min)
    usable = np.isfinite(sum(columns)) & (source.ve_l_min > 0)
    return (np.repeat(column[usable], pieces[usable]) for column in columns)


def _lagged(values, tau_s):
    decay = np.exp(-GAS_STEP_S / tau_s)
    return values[0] + lfilter([1 - decay], [1, -decay], values - values[0])


def _saturation(temp_c):
    return 6.112 * np.exp(17.62 * temp_c / (243.12 + temp_c))


def _in_mask(time_s, edges, o2, co2, setup):
    breath = np.searchsorted(edges, time_s, "right") - 1
    worn, breath = (breath >= 0) & (breath < o2.size), breath.clip(0, o2.size - 1)

    def mixed(exhaled, room):
        """Breath flushes the cavity at once. Room air seeps back slowly."""
        quick = _lagged(np.where(worn, exhaled, room), 0.3)
        last = quick[np.flatnonzero(worn)[-1]]
        return np.where(
            time_s >= edges[-1],
            room + (last - room) * np.exp(-(time_s - edges[-1]).clip(0) / 20),
            quick,
        )

    temp_c = _lagged(np.where(worn, setup.breath_c, setup.room_c), 60)
    room_hpa = setup.room_rh / 100 * _saturation(setup.room_c)
    return {
        "time_s": time_s,
        "o2": mixed(o2[breath], 0.2093),
        "co2": mixed(co2[breath], 0.0005),
        "temp_c": temp_c,
        "water": mixed(setup.breath_rh / 100 * _saturation(temp_c), room_hpa) / setup.pressure_hpa,
    }


def _pressure(edges, dry_l, end_s, air, setup, draw):
    time_s = np.arange(STEP_S / 2, end_s, STEP_S)
    breath = (np.searchsorted(edges, time_s, "right") - 1).clip(0, dry_l.size - 1)
    out_s = (np.diff(edges) * draw.uniform(0.48, 0.56, dry_l.size))[breath]
    phase = (time_s - edges[breath]) / out_s
    skew = draw.uniform(0, 0.25, dry_l.size)[breath]  # people's flow peaks early
    shape = (np.sin(np.pi * phase) + skew * np.sin(2 * np.pi * phase)) * (
        (phase > 0) & (phase < 1)
    )
    kelvin, water = air["temp_c"] + 273.15, air["water"]
    swell = kelvin / 273.15 * 1013.25 / setup.pressure_hpa / (1 - water)
    grams = (32 * air["o2"] + 44.01 * air["co2"] + 28.16 * (1 - air["o2"] - air["co2"])) * (
        1 - water
    ) + 18.02 * water
    rho = np.interp(time_s, air["time_s"], setup.pressure_hpa * grams / (83.145 * kelvin))
    m3_s = (
        dry_l[breath] * np.pi / 2 / out_s * shape * np.interp(time_s, air["time_s"], swell) / 1000
    )
    cd = np.interp(4 * rho * m3_s / (np.pi * 0.02 * 1.86e-5), (2e3, 4e4), setup.cd)
    dp = rho / 2 * (1 - 0.5**4) * (m3_s / (cd * np.pi * 0.01**2)) ** 2 * setup.pressure_hpa / 966
    leak = (draw.random(dry_l.size) < setup.backflow) * draw.uniform(0.5, 1.5, dry_l.size)
    dp -= leak[breath] * ((phase >= 1) & ((phase - 1) * out_s < setup.backflow_s))

    def sensed(true):
        noisy = true + setup.zero_pa + setup.noise * draw.normal(0, 0.012, true.size)
        return (np.rint(60 * noisy) / 60 if setup.noise else noisy).clip(-500, 500)

    if setup.own:
        reads = sensed(dp[: dp.size // 25 * 25].reshape(-1, 5).mean(axis=1))
        roots = (np.sign(reads) * np.sqrt(np.abs(reads))).reshape(-1, 5)
        exhaled = (roots > np.sqrt(0.3)).any(axis=1, keepdims=True)
        root = np.where(exhaled, roots.clip(0), roots).mean(axis=1)  # backflow cancels no breath
        return Pressure(0.1 * np.arange(1, root.size + 1), root * np.abs(root))
    kept = np.flatnonzero(~np.isin(np.arange(dp[::25].size) % 20, (11, 12)))
    return Pressure(0.1 * kept, sensed(dp[::25][kept]))


def _gas(air, end_s, setup, draw):
    time_s = np.arange(1, end_s, 2.0)

    def polled(values, tau_s, noise):
        exact = np.interp(time_s, air["time_s"], _lagged(values, tau_s))
        return exact + setup.noise * draw.normal(0, noise, time_s.size)

    gain = setup.o2_gain * (1 + setup.o2_drift * time_s / end_s)
    o2 = gain * polled(100 * air["o2"] * (1 - air["water"]), setup.o2_tau_s, 0.1)
    if not setup.own:
        earlier = gain[0] * (20.93 * (1 - air["water"][0]) + setup.noise * draw.normal(0, 0.1, 9))
        o2 = np.convolve(np.append(earlier, o2), np.ones(10) / 10, "valid")
    co2 = polled(1e6 * air["co2"] * (1 - air["water"]) * setup.pressure_hpa / 1013.25, 20, 10)
    co2 *= 1 + setup.noise * draw.normal(0, 0.003, time_s.size)
    chip_c = polled(air["temp_c"] + 2.5, 10, 0.01)
    humidity = 100 * polled(air["water"] * setup.pressure_hpa, 8, 0.08) / _saturation(chip_c)
    return Gas(time_s, o2.round(2), co2.clip(max=40_000), chip_c, humidity)


def _extras(source, air, end_s, setup, draw):
    if not setup.own:
        return Extras()
    time_s = np.arange(1, end_s, 2.0)
    wet = np.interp(time_s, air["time_s"], _lagged(air["co2"] * (1 - air["water"]), 3))
    offset = np.nan if setup.stc31_offset is None else setup.stc31_offset
    stc31 = 1e6 * (wet + offset + setup.noise * draw.normal(0, 0.0008, time_s.size))
    hr, power, speed = (
        np.interp(time_s - setup.air_before_s, source.time_s - source.time_s[0], column)
        for column in (source.hr_bpm, source.power_w, source.load)
    )
    return Extras(time_s, np.full(time_s.size, np.nan), stc31, hr, power, speed)


def _glitched(pressure, gas, setup, draw):
    failed = np.nan if setup.own else 0.0
    dp = np.where(draw.random(pressure.time_s.size) < 0.003, failed, pressure.pressure_pa)
    o2 = gas.o2_percent + 25 * (draw.random(gas.time_s.size) < 0.015)
    o2[draw.random(o2.size) < 0.02] = failed
    lost = draw.random(o2.size) < 0.01
    scd = [
        np.where(lost, failed, v) for v in (gas.co2_ppm, gas.temperature_c, gas.humidity_percent)
    ]
    holes = np.column_stack([draw.uniform(0, gas.time_s[-1], 5), draw.uniform(1, 5, 5)])

    def heard(time_s):
        return ~np.any([(time_s > at) & (time_s < at + length) for at, length in holes], axis=0)

    fast, slow = heard(pressure.time_s), heard(gas.time_s)
    return Pressure(pressure.time_s[fast], dp[fast]), Gas(
        *(v[slow] for v in (gas.time_s, o2, *scd))
    )
