"""A room's result as one self-contained page, with a plot of each fit."""

from math import isfinite

from vo2mask.report import figures, page
from vo2mask.report.figures import BLUE, GREEN, ORANGE, SMALL, Plot
from vo2mask.room import balance
from vo2mask.room.balance import Stretch
from vo2mask.room.calorimetry import Result
from vo2mask.room.exchange import SOURCES

_MOST_FITS = 48
_READINGS = "#9aa5b1"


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
    with figures.panel(f"Time ({unit})", "CO₂ (ppm)", (8.5, 2.8)) as axes:
        figures.trace(axes, log.time_s / 3600 * per_h, log.ppm, _READINGS)
        for label, colour, used in (("Cycles", BLUE, result.cycles), ("Decays", GREEN, decays)):
            for at, stretch in enumerate(used):
                name = None if at else label
                axes.plot(stretch.time_h * per_h, stretch.free.ppm, color=colour, label=name)
        if used := [*result.cycles, *decays]:
            top = 1.5 * max(stretch.ppm.max() for stretch in used)
            if log.ppm.max() > top:  # a breath on the sensor would flatten all the rest
                axes.set_ylim(0, top)
            figures.legend(axes)
        return Plot("The whole log", figures.inline(axes))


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
    with figures.panel("Time (min)", "CO₂ (ppm)", SMALL) as axes:
        axes.plot(minutes[::step], stretch.ppm[::step], "o", color=_READINGS, markersize=2.5)
        axes.plot(minutes, fit.ppm, color=ORANGE)
        scatter = (fit.misfit / minutes.size) ** 0.5
        return Plot(title, figures.inline(axes), f"{note} Off the fit by {scatter:.0f} ppm RMS.")
