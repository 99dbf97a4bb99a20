"""`vo2mask emulate`: an emulated mask on a serial port, for the other commands to use."""

import asyncio
import contextlib
from pathlib import Path

import click

from vo2mask.cli._emulating import fault_option, wearer_option
from vo2mask.cli._model import model_option


@click.command()
@model_option
@wearer_option
@fault_option
@click.option("--speed", type=click.FloatRange(0.1, 20), default=1.0, help="Times real time.")
@click.option(
    "--screen",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PNG",
    help="Keep this picture of the screen up to date.",
)
def command(
    model: str | None, wearer: str, faults: tuple[str, ...], speed: float, screen: Path | None
) -> None:
    """Run an emulated mask until Ctrl-C. Give its port to record, sync, doctor or mpremote."""
    from vo2mask.emulator import scenarios, tour

    model = model or "stock"
    person = scenarios.wearer_of(model, wearer)
    with scenarios.equipped(person, model) as rig, contextlib.suppress(KeyboardInterrupt):
        scenarios.break_parts(rig, faults)
        click.echo(f"The emulated mask is on {rig.open_terminal(speed)}")
        click.echo(f"Its wearer starts after {person.start_s / speed:.0f} s. Ctrl-C ends it.")
        rig.power_on()
        while True:
            rig.wait(asyncio.sleep(2))
            if screen:
                tour.save_screen(rig.wait(rig.screen()), screen)
