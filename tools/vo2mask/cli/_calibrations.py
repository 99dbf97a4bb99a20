"""The option that applies saved calibrations to a recording."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vo2mask.errors import InputError
from vo2mask.recording import BreathTable, Recording

if TYPE_CHECKING:  # imported only where one is given, so that a table's analysis starts sooner
    from vo2mask.calibration.printed import Printed


def _loaded(_: click.Context, __: click.Parameter, paths: tuple[Path, ...]) -> tuple[Printed, ...]:
    if not paths:
        return ()
    from vo2mask.calibration import printed

    return tuple(map(printed.load, paths))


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
    if not calibrations:
        return source
    if not isinstance(source, Recording):
        raise InputError(
            f"{source.name} is a breath table, which is already corrected. Give --calibration the "
            "recording that it was made from."
        )
    from vo2mask.calibration import printed

    return printed.applied(source, calibrations)
