"""Options and arguments that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from vo2mask import athletes
from vo2mask.cli._quantity import QUANTITY
from vo2mask.errors import InputError
from vo2mask.reading import read
from vo2mask.recording import BreathTable, Recording

pressure_option = click.option(
    "--pressure-hpa", type=QUANTITY, metavar="P", help="Air pressure on site (not at sea level)."
)
altitude_option = click.option(
    "--altitude-m", type=QUANTITY, metavar="M", help="Used if no pressure is known."
)
mass_option = click.option("--mass", "mass_kg", type=QUANTITY, metavar="KG", help="Body mass.")
age_option = click.option(
    "--age", "age_years", type=QUANTITY, metavar="YEARS", help="The athlete's age."
)
sex_option = click.option(
    "--sex",
    callback=lambda _, __, text: None if text is None else athletes.sex(text),
    metavar="male|female",
    help="The athlete's sex. M and F will do.",
)
name_option = click.option(
    "--name",
    "athlete",
    callback=lambda _, __, text: athletes.tidy(text or "") or None,
    metavar="TEXT",
    help="The athlete's name, which heads the report and gathers that person's tests.",
)
test_option = click.option(
    "--test",
    metavar="NAME",
    help="The one test to take from a file that holds several: its sheet's or person's name.",
)


def _named_columns(
    _: click.Context, __: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    if any("=" not in text for text in given):
        raise click.BadParameter("write our name, =, and the file's, as in vo2_l_min=Oxygen.")
    return {ours.strip(): theirs.strip() for ours, theirs in (t.split("=", 1) for t in given)}


def column_option(example: str = "vo2_l_min=Oxygen") -> Callable[[Any], Any]:
    """Gives the command `columns`, to be handed to the reader."""
    return click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_named_columns,
        metavar="OURS=THEIRS",
        help=f"Say what a table's column holds, and in which unit: {example}. THEIRS is its "
        "name or its number. May be repeated.",
    )


def out_option(what: str, default: str) -> Callable[[Any], Any]:
    return click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help=f"Folder for {what}.  [default: {default}]",
    )


def one_test(
    path: Path,
    columns: dict[str, str] | None = None,
    test: str | None = None,
    mass_kg: float | None = None,
) -> Recording | BreathTable:
    tests = read(path, columns=columns, mass_kg=mass_kg, test=test)
    if len(tests) == 1:
        return tests[0]
    if isinstance(tests[0], Recording):
        raise InputError(f"{path} holds {len(tests)} recordings. Give the folder of one of them.")
    raise InputError(f"{path} holds {len(tests)} tests. Choose one with --test.")
