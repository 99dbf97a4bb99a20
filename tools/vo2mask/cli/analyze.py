"""`vo2mask analyze`: results on the terminal, and a report."""

from collections.abc import Iterator, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import click

from vo2mask.analysis import METHODS, Result, analyze
from vo2mask.cli import _calibrations, _folders, _options, _output
from vo2mask.cli._quantity import QUANTITY
from vo2mask.reading import read


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--mass", "mass_kg", type=QUANTITY, metavar="KG", help="Body mass.")
@_options.pressure_option
@_options.altitude_option
@_calibrations.option
@click.option(
    "--age", "age_years", type=QUANTITY, metavar="YEARS", help="To judge the peak heart rate."
)
@click.option(
    "--window-s", type=QUANTITY, default=30, show_default=True, help="Averaging time of VO2max."
)
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@_options.out_option("the report", "with the recording; none with --json")
@_output.json_option
def command(paths: tuple[Path, ...], out: Path | None, as_json: bool, **options: Any) -> None:
    """Turn recordings or breath tables into results and a report.

    Each PATH is a recording's folder or zip, its two CSV files, a breath table or a cart's
    export. Several tests are overlaid in one report.
    """
    saved = options.pop("calibrations")
    results = [analyze(_calibrations.applied(test, saved), **options) for test in read(*paths)]
    if as_json:
        if out:
            _write(results, paths, out)
        _output.print_json(_summary(results))
        return
    for result in results:
        click.echo(result.name)
        _output.print_rows(_rows(result))
        _output.print_warnings(result.warnings)
    click.echo(f"Report: {_write(results, paths, out)}")


def _summary(results: Sequence[Result]) -> dict[str, Any]:
    if len(results) == 1:
        return results[0].summary()
    warnings = [
        {"code": notice.code, "message": f"{result.name}: {notice.message}"}
        for result in results
        for notice in result.warnings
    ]
    return {"tests": [result.summary() for result in results], "warnings": warnings}


def _write(results: Sequence[Result], paths: Sequence[Path], out: Path | None) -> Path:
    from vo2mask.report.files import write_report

    usual = [Path("progress-report")] if len(results) > 1 else _folders.near(paths[0])
    return _folders.write(lambda folder: write_report(results, folder, inputs=paths), out, usual)


def _rows(result: Result) -> Iterator[tuple[str, str]]:
    vo2 = result.peak.vo2_ml_min
    label = f"VO2{result.effort}" if result.effort else "Highest VO2"
    per_kg = f" = {vo2 / result.mass_kg:.1f} mL/kg/min" if isfinite(result.mass_kg) else ""
    yield label, f"{vo2:.0f} mL/min{per_kg}" if isfinite(vo2) else "not determined"
    if result.interval_ml_min:
        yield "95 % interval", "{:.0f} to {:.0f} mL/min".format(*result.interval_ml_min)
        yield "Largest error", f"{result.budget[0].label}. {result.budget[0].remedy}"
    if result.method != "uncorrected":
        for name, found in (("VT1", result.vt1), ("VT2", result.vt2)):
            yield name, f"{found.vo2_ml_min:.0f} mL/min" if found else "not found"
    if isfinite(result.o2_litres):
        yield "Oxygen used", f"{result.o2_litres:.1f} L"
    if isfinite(result.energy.resting_kcal_per_day):
        yield "At rest", f"{result.energy.resting_kcal_per_day:.0f} kcal/day"
    count = "Rows" if result.method == "table" else "Breaths"
    yield count, f"{result.breaths.time_s.size} in {result.duration_s / 60:.1f} min"
