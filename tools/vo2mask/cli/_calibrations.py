"""The option that applies saved calibrations to a recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from vo2mask.calibration import printed
from vo2mask.calibration.printed import Printed
from vo2mask.errors import InputError
from vo2mask.recording import BreathTable, Recording


def _loaded(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> tuple[Printed, ...]:
    return tuple(map(printed.load, paths or ()))


option: Any = click.option(
    "--calibration",
    "calibrations",
    multiple=True,
    type=click.Path(path_type=Path),
    callback=_loaded,
    metavar="FILE",
    help="Use what `calibrate ... --json` printed, in place of the recording's. May be repeated.",
)


def applied(
    source: Recording | BreathTable, calibrations: Sequence[Printed]
) -> Recording | BreathTable:
    if isinstance(source, Recording):
        return printed.applied(source, calibrations)
    if calibrations:
        raise InputError(
            f"{source.name} is a breath table, which is already corrected. Give --calibration the "
            "recording that it was made from."
        )
    return source
