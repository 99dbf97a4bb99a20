"""`vo2mask room`: energy expenditure from a room's CO2, live or from a logger's file."""

from collections.abc import Iterator
from dataclasses import fields
from math import isfinite
from pathlib import Path
from typing import Any

import click

from vo2mask.analysis import options
from vo2mask.analysis.maths.formulas import pressure_at_altitude
from vo2mask.cli import _guided, _instrument, _options, _output
from vo2mask.cli._link import Link, link_options, say
from vo2mask.cli._quantity import QUANTITY
from vo2mask.reading import recording_or_table
from vo2mask.room import log
from vo2mask.room.calorimetry import Result, Room, analyze
from vo2mask.room.cycling import Cycler
from vo2mask.room.exchange import SOURCES
from vo2mask.room.live import Monitor
from vo2mask.room.period import Period, moment
from vo2mask.writer import Writer


def _number(name: str, metavar: str, help: str, **more: Any) -> Any:
    return click.option(name, type=QUANTITY, metavar=metavar, help=help, show_default=True, **more)


@click.command()
@_instrument.path_argument
@_number("--volume-m3", "V", "The room's air, less large furniture.", required=True)
@_number("--air-exchange-per-h", "L", "Air changes an hour while closed.  [default: fitted]")
@_number("--vco2-ml-min", "X", "Solve the air exchange from this known VCO2.")
@_number("--alpha", "A", "Tie the air exchange to VCO2; 0.0107 in one small office.")
@click.option("--from-decay", is_flag=True, help="Use a decay even if the rises disagree.")
@_number("--outdoor-ppm", "C", "CO2 of the incoming air.  [default: from the log, or 420]")
@_number("--mixing", "F", "The share of the volume that mixes.", default=1.0)
@_number("--rq", "RQ", "Respiratory quotient.", default=0.85)
@_number("--temperature-c", "T", "Of the air.  [default: from the log, or 22]")
@_options.pressure_option
@_options.altitude_option
@click.option("--co2-column", metavar="NAME", help="The column with CO2 in ppm.")
@click.option("--time-column", metavar="NAME", help="The column with the time.")
@_options.column_option("time_min=Elapsed")
@click.option("--start", metavar="DATE", help="Ignore earlier readings: '2026-03-14 22:00'.")
@click.option("--end", metavar="DATE", help="Ignore later readings.")
@_number("--days", "N", "Use only the log's last N days, or N days from --start.")
@click.option("--uncompensated", is_flag=True, help="The logger ignores air pressure.")
@_number("--close-ppm", "C", "Live: close up at this level.", default=500)
@_number("--open-ppm", "C", "Live: ventilate at this level.", default=650)
@click.option(
    "--cycles",
    type=click.IntRange(1),
    default=3,
    show_default=True,
    help="Live: rises to wait for.",
)
@_number("--minutes", "M", "Live: stop after this long at the latest.")
@click.option("--fan", is_flag=True, help="Live: switch the relay on the mask's fan_pin.")
@_instrument.out_option
@_output.json_option
@link_options
def command(link: Link, path: Path | None, out: Path | None, as_json: bool, **given: Any) -> None:
    """Measure energy expenditure from the rise of CO2 in a closed room.

    PATH is a mask recording, or any logger's table with a time and a CO2 column. Without PATH,
    the mask is read live and you are told when to ventilate.
    """
    room = Room(**{field.name: given.pop(field.name) for field in fields(Room)})
    cycler = Cycler(given.pop("close_ppm"), given.pop("open_ppm"), given.pop("cycles"), say)
    minutes, fan, columns = given.pop("minutes"), given.pop("fan"), given.pop("columns")
    start, end = moment(given.pop("start")), moment(given.pop("end"), is_end=True)
    given["period"] = Period(start, end, given.pop("days"))
    air = {name: given[name] for name in ("pressure_hpa", "altitude_m", "temperature_c")}
    options.check(minutes=minutes, **air)

    def monitor(writer: Writer) -> None:
        standard_hpa = pressure_at_altitude(air["altitude_m"] or 0)
        watcher = Monitor(
            link.connector, writer, cycler, say, fan, air["pressure_hpa"], standard_hpa
        )
        link.run(watcher.run(minutes))

    path = path or _instrument.record(_guided.folder(out, "room"), monitor)
    result = analyze(log.load(recording_or_table(path, columns), **given), room)
    summary = result.summary()
    _instrument.present(summary, _rows(summary), lambda: _html(result), path, out, as_json)


def _html(result: Result) -> str:
    from vo2mask.room.page import html

    return html(result)


def _rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for label, value, limits, unit in (
        ("VCO2", summary["vco2_ml_min"], summary["vco2_interval_ml_min"], "mL/min"),
        ("Energy", summary["kcal_per_day"], summary["kcal_interval_per_day"], "kcal/day"),
    ):
        interval = " (95 % interval {:.0f} to {:.0f})".format(*limits) if limits else ""
        yield label, f"{value:.0f} {unit}{interval}" if isfinite(value) else "not determined"
    per_h, source = summary["air_exchange_per_h"], summary["air_exchange_source"]
    yield (
        "Air exchange",
        f"{per_h:.2f} per hour, {SOURCES[source]}" if source else "not determined",
    )
    yield "Cycles", str(len(summary["cycles"]))
