"""Options and arguments that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from vo2mask.errors import InputError
from vo2mask.reading import read
from vo2mask.recording import BreathTable, Recording

pressure_option = click.option(
    "--pressure-hpa", type=float, metavar="P", help="Air pressure on site (not at sea level)."
)
altitude_option = click.option(
    "--altitude-m", type=float, metavar="M", help="Used if no pressure is known."
)


def out_option(what: str, default: str) -> Callable[[Any], Any]:
    return click.option(
        "--out",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help=f"Folder for {what}.  [default: {default}]",
    )


def one_test(path: Path) -> Recording | BreathTable:
    tests = read(path)
    if len(tests) > 1:
        raise InputError(f"{path} holds {len(tests)} recordings. Unpack it and give one folder.")
    return tests[0]
