"""`vo2mask analyze`: results on the terminal, and a report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from vo2mask.analysis import METHODS, Result, analyze
from vo2mask.analysis.options import MODES
from vo2mask.analysis.physiology import edits
from vo2mask.cli import _calibrations, _findings, _folders, _options, _output
from vo2mask.cli._quantity import QUANTITY
from vo2mask.errors import InputError
from vo2mask.reading import read

_FOR_ONE_TEST = ("vt1_ml_min", "vt2_ml_min", "start_s", "end_s")


def _time(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    try:
        return None if text is None else edits.seconds(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from error


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path))
@_options.name_option
@_options.mass_option
@_options.age_option
@_options.sex_option
@_options.pressure_option
@_options.altitude_option
@_calibrations.option
@click.option(
    "--mode",
    type=click.Choice(MODES, case_sensitive=False),
    help="For the percentile.  [default: told by power or speed]",
)
@click.option("--note", metavar="TEXT", help="A note for the report's first page.")
@click.option("--vt1", "vt1_ml_min", type=QUANTITY, metavar="ML_MIN", help="Set VT1, as a VO2.")
@click.option("--vt2", "vt2_ml_min", type=QUANTITY, metavar="ML_MIN", help="Set VT2, as a VO2.")
@click.option("--start", "start_s", callback=_time, metavar="M:SS", help="Ignore earlier breaths.")
@click.option("--end", "end_s", callback=_time, metavar="M:SS", help="Ignore later breaths.")
@click.option(
    "--ramp",
    metavar="RAMP",
    help="The load, if it was not recorded. 20W+25@4:00 is 20 W until 4:00, and then 25 W more "
    "each minute. For a treadmill: 8km/h+1@3:00.",
)
@click.option(
    "--window-s", type=QUANTITY, default=30, show_default=True, help="Averaging time of VO2max."
)
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@_options.column_option()
@_options.test_option
@_options.out_option("the report", "with the recording; none with --json")
@_output.json_option
def command(
    paths: tuple[Path, ...],
    columns: dict[str, str] | None,
    test: str | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Turn recordings or breath tables into results and a report.

    Each PATH is a recording's folder or zip, its two CSV files, a breath table or a cart's
    export, or a folder of recordings or zips. Several tests give a progress page for each person.
    """
    sources = read(*paths, columns=columns, mass_kg=options["mass_kg"], test=test)
    if len(sources) > 1 and any(options[name] is not None for name in _FOR_ONE_TEST):
        raise InputError(
            "--vt1, --vt2, --start and --end describe one test. Give only that one, "
            "or choose it with --test."
        )
    saved = options.pop("calibrations")
    results = [analyze(_calibrations.applied(each, saved), **options) for each in sources]
    if len(results) > 1:
        from vo2mask.report import people

        results = people.warned(results)
    if as_json:
        if out:
            _write(results, paths, out)
        _output.print_json(_summary(results))
        return
    for result in results:
        _findings.show(result)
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
