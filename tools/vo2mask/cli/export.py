"""`vo2mask export`: a test as a FIT file, for training platforms."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from vo2mask.analysis import analyze
from vo2mask.analysis.result import NOT_FOUND
from vo2mask.cli import _calibrations, _findings, _options, _output
from vo2mask.errors import InputError
from vo2mask.export import fit
from vo2mask.recording import BreathTable, Recording

_EXAMPLE = '--started "2026-05-31 18:30"'
_YEARS = range(2000, 2100)


@click.command()
@click.argument("path", type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.fit",
    help="The file to write, which must not exist.",
)
@click.option(
    "--started",
    metavar='"YYYY-MM-DD HH:MM"',
    help="When the test began, in local time or with a UTC offset. Needed if it has no date.",
)
@click.option(
    "--sport",
    type=click.Choice(list(fit.SPORTS), case_sensitive=False),
    help="[default: running if there is speed, cycling if there is power]",
)
@_options.mass_option
@_options.pressure_option
@_options.altitude_option
@_calibrations.option
@_options.column_option()
@_options.test_option
def command(
    path: Path,
    out: Path,
    started: str | None,
    sport: str | None,
    columns: dict[str, str] | None,
    test: str | None,
    **options: Any,
) -> None:
    """Write a test as a FIT activity, with heart rate, power, speed and VO2.

    PATH is a recording's folder or zip, a breath table or a cart's export.
    """
    if out.suffix.lower() != ".fit":
        raise InputError(f"{out} must end in .fit, by which training platforms know the format.")
    source = _options.one_test(path, columns, test, options["mass_kg"])
    source = _calibrations.applied(source, options.pop("calibrations"))
    moment = _parse(started) if started else _own_date(path, source)
    result = analyze(source, **options)
    _write_new(out, fit.encode(result, moment, sport))
    _output.print_warnings(each for each in result.warnings if each.code not in NOT_FOUND)
    _output.print_rows(_findings.headline(result))
    click.echo(f"Wrote {out}")


def _parse(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        if moment.year in _YEARS and re.search(r"\d[ Tt]\d", text):
            return moment if moment.tzinfo else moment.astimezone()
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a date and time in this century. Write it as {_EXAMPLE}.")


def _own_date(path: Path, test: Recording | BreathTable) -> datetime:
    earliest, latest = (datetime(year, 1, 1).timestamp() for year in (_YEARS.start, _YEARS.stop))
    if test.started is None or not earliest <= test.started < latest:
        raise InputError(f"{path} has no usable date, and FIT needs one. Add, say, {_EXAMPLE}.")
    return datetime.fromtimestamp(test.started).astimezone()


def _write_new(out: Path, data: bytes) -> None:
    created = False
    try:
        with out.open("xb") as file:
            created = True
            file.write(data)
    except FileExistsError as error:
        raise InputError(f"{out} exists, and was left as it is. Choose another name.") from error
    except OSError as error:
        if created:
            out.unlink()
        raise InputError(
            f"Cannot write {out} ({error.strerror}). Choose another place."
        ) from error
