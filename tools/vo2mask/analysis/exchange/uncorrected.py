"""The prototype's method, kept so that its results can be compared with ours."""

import numpy as np

from vo2mask.analysis.airflow import pressure
from vo2mask.analysis.exchange.tabulate import breath_table
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.analysis.result import Measurement, Peak
from vo2mask.errors import Notice
from vo2mask.recording import Array, Recording

_DENSITY = 1.2
_PEAK_PA = 0.5
_SHORTEST_S, _LONGEST_S = 0.3, 10.0
_WINDOW_S = 60.0

_CAUTION = Notice(
    "uncorrected",
    "The uncorrected method ignores water vapour, temperature, sensor gain and the CO2 ceiling, "
    "and can put VO2 half too high, or far more at altitude. Use it only to compare with the "
    "prototype's results.",
)


def measure(recording: Recording) -> tuple[Measurement, Peak, float]:
    """Breaths whose rates are rolling 60 s sums, the highest of those, and litres of O2."""
    known = np.isfinite(recording.pressure.pressure_pa)
    time_s, dp_pa = recording.pressure.time_s[known], recording.pressure.pressure_pa[known]
    tube, gas = recording.meta.tube, recording.gas
    flow = physics.venturi_l_s(dp_pa.clip(0), _DENSITY, tube.inlet_mm, tube.throat_mm, tube.cd)
    first, last = _exhalations(time_s, dp_pa)
    volume_l = series.sums(np.diff(time_s) * (flow[1:] + flow[:-1]) / 2, first, last)

    def fraction(values: Array) -> Array:
        held = _forward_fill(time_s, gas.time_s, values)
        count = series.sums(np.isfinite(held), first, last + 1)
        return series.ratio(series.sums(np.nan_to_num(held), first, last + 1), count)

    o2, co2 = fraction(gas.o2_percent / 100), fraction(gas.co2_ppm / 1e6)
    o2_l, co2_l = physics.haldane(volume_l, o2, co2)
    end_s = time_s[last]
    table = breath_table(
        recording,
        end_s,
        vo2_ml_min=1000 * _rolling_sum(end_s, o2_l),
        vco2_ml_min=1000 * _rolling_sum(end_s, co2_l),
        ve_l_min=_rolling_sum(end_s, volume_l),
        rf_per_min=_rolling_sum(end_s, np.ones(end_s.size)),
        vt_l=volume_l,
        feo2_pct=100 * o2,
        feco2_pct=100 * co2,
    )
    measurement = Measurement(table, time_s, 60 * flow)
    if not np.isfinite(o2_l).any():
        return measurement, Peak(), np.nan
    top = np.nanargmax(table.vo2_ml_min)
    peak = Peak(
        vo2_ml_min=table.vo2_ml_min[top],
        end_s=end_s[top],
        window_s=_WINDOW_S,
        vco2_ml_min=table.vco2_ml_min[top],
        ve_l_min=table.ve_l_min[top],
        rf_per_min=table.rf_per_min[top],
        rer=series.ratio(table.vco2_ml_min, table.vo2_ml_min)[top],
    )
    return measurement, peak, float(np.nansum(o2_l))


def warnings(recording: Recording) -> tuple[Notice, ...]:
    if not (floor_pa := _floor_pa(recording.pressure.pressure_pa)):
        return (_CAUTION,)
    message = (
        "The pressure sensor reads slightly above zero between breaths, where the prototype would "
        f"have merged or dropped them. They were told apart at {floor_pa:.2f} Pa instead."
    )
    return _CAUTION, Notice("zero_offset", message)


def _floor_pa(dp_pa: Array) -> float:
    """Where a positive phase ends: at 0, unless still air reads too high to cross it."""
    zero_pa, noise_pa = pressure.level(dp_pa)
    return zero_pa + 2 * noise_pa if zero_pa > noise_pa / 2 else 0.0


def _exhalations(time_s: Array, dp_pa: Array) -> tuple[series.Index, series.Index]:
    """The samples on either side of each positive phase that counts."""
    starts, stops = series.runs(dp_pa > _floor_pa(dp_pa))
    strong = series.sums(dp_pa > _PEAK_PA, starts, stops) > 0
    first, last = (starts - 1).clip(0), stops.clip(max=dp_pa.size - 1)
    duration_s = time_s[last] - time_s[first]
    keep = strong & (duration_s >= _SHORTEST_S) & (duration_s <= _LONGEST_S)
    return first[keep], last[keep]


def _forward_fill(at_s: Array, time_s: Array, values: Array) -> Array:
    known = np.isfinite(values)
    return np.append(np.nan, values[known])[np.searchsorted(time_s[known], at_s, side="right")]


def _rolling_sum(time_s: Array, values: Array) -> Array:
    starts = np.searchsorted(time_s, time_s - _WINDOW_S, side="right")
    total = series.sums(np.nan_to_num(values), starts, np.arange(time_s.size) + 1)
    return np.where(np.isfinite(values), total, np.nan)
