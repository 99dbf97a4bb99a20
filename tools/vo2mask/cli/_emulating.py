"""The options of the commands that run the emulator. Importing it needs no emulator."""

from collections.abc import Callable
from typing import Any

import click


def wearer_option(more: str = "") -> Callable[[Any], Any]:
    return click.option(
        "--wearer",
        default="ramp",
        show_default=True,
        metavar="NAME|FILE",
        help="Who breathes: ramp (a 12-minute test), rest (10 minutes), or a breath table. "
        + more,
    )


def _known(context: click.Context, option: object, faults: tuple[str, ...]) -> tuple[str, ...]:
    from vo2mask.emulator import scenarios

    scenarios.check_faults(faults)
    return faults


flaws_option = click.option(
    "--flaws",
    type=click.Choice(["calibrated", "uncalibrated", "leak", "fan", "none"], case_sensitive=False),
    default="calibrated",
    show_default=True,
    help="A real mask's flaws, calibrated or not; those and a leak or a fan; or ideal sensors.",
)
fault_option = click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME",
    callback=_known,
    help="Break something, such as no-scd30 or lossy-radio. An unknown name lists them all.",
)
