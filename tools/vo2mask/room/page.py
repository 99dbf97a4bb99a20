"""A room's result as one self-contained page, with a plot of each fit."""

from math import isfinite

from vo2mask.report import page
from vo2mask.report.figures import BLUE, FULL, GREEN, ORANGE, SILVER, SMALL, Chart, Plot
from vo2mask.room import balance
from vo2mask.room.balance import Stretch
from vo2mask.room.calorimetry import Result
from vo2mask.room.exchange import SOURCES

_MOST_FITS = 48


def html(result: Result) -> str:
    summary = result.summary()
    cycles = list(zip(result.cycles, summary["cycles"], strict=True))
    fits = [_cycle(result, n, cycle, row) for n, (cycle, row) in enumerate(cycles[:_MOST_FITS], 1)]
    decays = result.exchange.decays if result.exchange else ()
    fits += [_decay(n, decay) for n, decay in enumerate(decays[:_MOST_FITS], 1)]
    return page.render(
        "room.html",
        result=summary,
        room=result.room,
        source=SOURCES.get(summary["air_exchange_source"], ""),
        overview=[_overview(result)],
        fits=fits,
        unplotted=len(cycles) + len(decays) - len(fits),
    )


def _overview(result: Result) -> Plot:
    log, decays = result.log, result.exchange.decays if result.exchange else ()
    unit, per_h = ("h", 1) if log.time_s[-1] > 3 * 3600 else ("min", 60)
    chart = Chart(f"Time ({unit})", "CO₂ (ppm)", FULL)
    chart.x.margin = 0.01
    chart.trace(log.time_s / 3600 * per_h, log.ppm, SILVER)
    for label, colour, used in (("Cycles", BLUE, result.cycles), ("Decays", GREEN, decays)):
        for stretch in used:
            chart.line(stretch.time_h * per_h, stretch.free.ppm, colour, label)
    if used := [*result.cycles, *decays]:
        top = 1.5 * max(stretch.ppm.max() for stretch in used)
        if log.ppm.max() > top:  # a breath on the sensor would flatten all the rest
            chart.y.low, chart.y.high = 0, top
    return chart.plot("The whole log")


def _cycle(result: Result, number: int, cycle: Stretch, row: dict[str, float]) -> Plot:
    start = f"Starts at {row['start_s'] / 60:,.0f} min."
    if not (result.exchange and isfinite(row["vco2_ml_min"])):
        return _fit(f"Cycle {number}", cycle, cycle.free, start)
    title = f"Cycle {number}: {row['vco2_ml_min']:,.0f} mL/min"
    return _fit(title, cycle, balance.fit(cycle, result.exchange.per_h), start)


def _decay(number: int, decay: Stretch) -> Plot:
    return _fit(
        f"Decay {number}", decay, decay.free, f"Starts at {60 * decay.time_h[0]:,.0f} min."
    )


def _fit(title: str, stretch: Stretch, fit: balance.Fit, note: str) -> Plot:
    minutes = 60 * (stretch.time_h - stretch.time_h[0])
    step = 1 + minutes.size // 300
    chart = Chart("Time (min)", "CO₂ (ppm)", SMALL)
    chart.dots(minutes[::step], stretch.ppm[::step], SILVER)
    chart.line(minutes, fit.ppm, ORANGE)
    scatter = (fit.misfit / minutes.size) ** 0.5
    return chart.plot(title, f"{note} Off the fit by {scatter:.0f} ppm RMS.")
