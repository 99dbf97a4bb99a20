"""`vo2mask emulate`: an emulated mask on a serial port, for the other commands to use."""

import asyncio
import contextlib
from pathlib import Path

import click

from vo2mask.cli._emulating import fault_option, flaws_option, wearer_option
from vo2mask.cli._model import model_option


@click.command()
@model_option
@wearer_option(
    "Or, to try a guided command: rider (who follows a guided test), syringe, warmth, gas, bag, "
    "box, breaths, blows or room."
)
@flaws_option
@fault_option
@click.option("--speed", type=click.FloatRange(0.1, 20), default=1.0, help="Times real time.")
@click.option(
    "--screen",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="PNG",
    help="Keep this picture of the screen up to date.",
)
def command(
    model: str | None,
    wearer: str,
    flaws: str,
    faults: tuple[str, ...],
    speed: float,
    screen: Path | None,
) -> None:
    """Run an emulated mask until Ctrl-C. Give its port to record, sync, doctor or mpremote."""
    from vo2mask.emulator import rehearsals, scenarios, tour
    from vo2mask.emulator.chips.builds import BUILDS
    from vo2mask.emulator.rider import Rider

    model = model or "stock"
    guided = None
    if wearer in rehearsals.PROCEDURES:
        rig, guided = scenarios.rehearsing(model, wearer)
        state = "Its helper starts when that command connects."
    elif wearer == "rider":
        rider = Rider(tube=BUILDS[model].tube, flaws=scenarios.FLAWS[flaws])
        calibration, state = scenarios.calibration(rider, model, flaws)
        rig, guided = rider.rig(model=model, **calibration), "record --protocol bike-ramp"
        state = f"Its rider answers the mask and follows each step. {state}"
    else:
        person = scenarios.wearer_of(model, wearer, flaws)
        calibration, state = scenarios.calibration(person, model, flaws)
        rig = scenarios.equipped(person, model, **calibration)
        state = f"Its wearer starts after {person.start_s / speed:.0f} s. {state}"
    with rig, contextlib.suppress(KeyboardInterrupt):
        scenarios.break_parts(rig, faults)
        port = rig.open_terminal(speed)
        click.echo(f"The emulated mask is on {port}")
        if guided:
            click.echo(f"In another terminal: vo2mask {guided} --port {port}")
        click.echo(f"{state} Ctrl-C ends it.")
        rig.power_on()
        while True:
            rig.wait(asyncio.sleep(2))
            if screen:
                tour.save_screen(rig.wait(rig.screen()), screen)
