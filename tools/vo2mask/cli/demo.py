"""`vo2mask demo`: the whole product, with no hardware."""

from pathlib import Path

import click
from rich.console import Console
from rich.progress import Progress

from vo2mask.cli._emulating import fault_option, flaws_option, wearer_option
from vo2mask.cli._model import model_option
from vo2mask.cli._options import out_option
from vo2mask.protocol import wire


@click.command()
@out_option("the recording, report and pictures", "demo")
@model_option
@wearer_option()
@flaws_option
@fault_option
def command(
    out: Path | None, model: str | None, wearer: str, flaws: str, faults: tuple[str, ...]
) -> None:
    """Run the firmware on an emulated mask, record a test from it, and write the report.

    The default wearer takes the guided bike ramp, on a trainer that the mask controls.
    """
    from vo2mask.cli import analyze
    from vo2mask.emulator import scenarios, tour
    from vo2mask.emulator.chips.builds import BUILDS
    from vo2mask.emulator.rider import Rider

    folder = out or Path("demo")
    model = model or "stock"
    rider = Rider(tube=BUILDS[model].tube, flaws=scenarios.FLAWS[flaws])
    person = rider if wearer == "ramp" else scenarios.wearer_of(model, wearer, flaws)
    tour.clear_earlier_demo(folder)
    calibration, state = scenarios.calibration(person, model, flaws)
    with Progress(console=Console(stderr=True)) as progress:
        bar = progress.add_task("Emulated test", total=1)
        if person is rider:
            rig = rider.rig(model=model, **calibration)
        else:
            rig = scenarios.equipped(person, model, **calibration)
        with rig:
            scenarios.break_parts(rig, faults)
            written = rig.wait(
                tour.run(rig, person, folder, lambda share: progress.update(bar, completed=share))
            )
    serial = rig.serial()
    click.echo(serial[serial.find("vo2mask ") : serial.find("\n", serial.find("self-check done"))])
    click.echo(state)
    click.echo(f"Recorded {written.count(wire.FAST)} pressure samples; {written.lost()} lost.")
    if own := written.meta.get("mask_result", {}).get("vo2_ml_min"):
        click.echo(f"The mask's own result of the guided ramp: {own:.0f} mL/min")
    click.echo(f"The simulated wearer's true highest VO2: {person.vo2max_ml_min():.0f} mL/min")
    click.get_current_context().invoke(analyze.command, paths=(folder,), out=folder)
