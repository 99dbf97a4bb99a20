"""A recording's raw channels, and the four traces that show how they became results."""

import numpy as np

from vo2mask.analysis import Result
from vo2mask.analysis.maths.series import ratio
from vo2mask.recording import Array, Recording
from vo2mask.report.axes import enough
from vo2mask.report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, Chart, Plot
from vo2mask.report.page import number


def raw(recording: Recording) -> list[Plot]:
    pressure, gas = recording.pressure, recording.gas
    return [
        _channel("Pressure", "Pa", pressure.time_s, pressure.pressure_pa, GREEN, 2),
        _channel("O₂", "%", gas.time_s, gas.o2_percent, BLUE, 2),
        _channel("CO₂", "ppm", gas.time_s, gas.co2_ppm, ORANGE, 0),
        _channel("Humidity", "%RH", gas.time_s, gas.humidity_percent, GREY, 1),
    ]


def results(result: Result) -> list[Plot]:
    table, measured = result.breaths, result.measurement
    rer = ratio(table.vco2_ml_min, table.vo2_ml_min)
    note = "Rolling 60 s sums." if result.method == "uncorrected" else "Breath by breath."
    plots = [
        _trace("Exhaled flow", "L/min", measured.flow_time_s, measured.flow_l_min, GREEN),
        _trace("Tidal volume", "L", table.time_s, table.vt_l, GREY),
        _trace("VO₂", "mL/min", table.time_s, table.vo2_ml_min, BLUE, note),
    ]
    if enough(rer):
        return [*plots, _trace("RER", "VCO₂ / VO₂", table.time_s, rer, PURPLE, note)]
    return [*plots, _trace("Ventilation", "L/min", table.time_s, table.ve_l_min, GREEN, note)]


def _channel(title: str, unit: str, time_s: Array, y: Array, colour: str, digits: int) -> Plot:
    known = y[np.isfinite(y)]
    if not known.size:
        return Plot(title, None, "No readings.")
    mean, sd, low, high = (
        number(float(f(known)), digits) for f in (np.mean, np.std, np.min, np.max)
    )
    span_s = time_s[-1] - time_s[0]
    rate = f" at {(time_s.size - 1) / span_s:.2f} Hz" if span_s else ""
    note = (
        f"Mean {mean} ± {sd} {unit}, from {low} to {high}. "
        f"{y.size:,} samples{rate}, {y.size - known.size:,} empty."
    )
    return _trace(title, unit, time_s, y, colour, note)


def _trace(title: str, unit: str, time_s: Array, y: Array, colour: str, note: str = "") -> Plot:
    if not np.isfinite(y).any():
        return Plot(title, None, "Not measured.")
    chart = Chart("Time (min)", unit)
    chart.x.low, chart.x.high = 0, max(time_s[-1], 1) / 60
    chart.trace(time_s / 60, y, colour)
    return chart.plot(title, note)
