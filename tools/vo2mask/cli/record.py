"""`vo2mask record`: a recording folder, written as the samples arrive, and then its report."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import click
from rich.console import Console
from rich.live import Live
from rich.text import Text

from vo2mask import athletes, units
from vo2mask.analysis.options import Choices
from vo2mask.cli import _options, _steps
from vo2mask.cli._keys import enter_key
from vo2mask.cli._link import Link, link_options
from vo2mask.cli._quantity import QUANTITY
from vo2mask.cli._readout import Readout
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.link.guided import LOADS, ON_A_BIKE, PROTOCOLS, Plan
from vo2mask.link.recorder import Recorder
from vo2mask.link.wearer import Wearer, earlier_in
from vo2mask.protocol import wire
from vo2mask.recording import Recording
from vo2mask.writer import Writer

_BREATH_PA = 0.5
_KEYS_EVERY_S = 0.2


@click.command()
@click.option(
    "--protocol",
    type=click.Choice(list(PROTOCOLS), case_sensitive=False),
    help="Let the mask lead this test, step by step.  [default: plain recording]",
)
@_options.name_option
@_options.mass_option
@_options.age_option
@_options.sex_option
@click.option("--control", is_flag=True, help="Let the mask set the bike trainer's power.")
@click.option("--first", metavar="LOAD", help="In W or km/h.  [default: sized for the wearer]")
@click.option("--increment", metavar="LOAD", help="For each minute of a ramp, or for each step.")
@_options.out_option("the recording", "recordings/DATE_TIME_NAME")
@click.option("--seconds", type=QUANTITY, help="Stop after this long.  [default: at Ctrl-C]")
@click.option("--no-report", is_flag=True, help="Only record.")
@link_options
def command(
    link: Link,
    protocol: str | None,
    athlete: str | None,
    mass_kg: float | None,
    age_years: float | None,
    sex: str | None,
    control: bool,
    first: str | None,
    increment: str | None,
    out: Path | None,
    seconds: float | None,
    no_report: bool,
) -> None:
    """Record a test, guided or plain, and write its report.

    The mask keeps a copy, from which any radio hole is filled. In a plain recording, leave the
    mask in room air for 90 s before the test, and for 90 s after it.

    Mass, age and sex are also set on the mask. Those left out are taken from the named athlete's
    last recording beside this one, or else from the mask.
    """
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError("--seconds must be a positive number.")
    plan = _plan(protocol, control, first, increment)
    writer = Writer(out or _new_folder(athlete))
    wearer = _wearer(athlete, mass_kg, age_years, sex, writer.folder.resolve().parent)
    if plan:
        plan = replace(plan, last_ml_min=wearer.last_ml_min(plan.protocol))
    filled = _record(link, writer, plan, wearer, seconds)
    click.echo(
        f"Saved {writer.count(wire.FAST)} pressure and {writer.count(wire.SLOW)} gas samples."
        f" Packets lost: {writer.lost()}. Filled in from the mask's log: {filled}."
    )
    if "mask_result" in writer.meta:
        click.echo("\n".join(_steps.result_lines(writer.meta["mask_result"])))
    if no_report or not _report(writer.folder):
        click.echo(f'Next: vo2mask analyze "{writer.folder}"')


def _new_folder(athlete: str | None) -> Path:
    name = f"_{athletes.stem(athlete)}" if athlete else ""
    return Path("recordings") / f"{datetime.now():%Y-%m-%d_%H-%M-%S}{name}"


def _wearer(
    name: str | None, mass_kg: float | None, age: float | None, sex: str | None, beside: Path
) -> Wearer:
    Choices(athlete=name, age_years=age)  # refuses now what the report would refuse after the test
    given = {"mass_kg": mass_kg and round(mass_kg, 2), "age": age and math.floor(age), "sex": sex}
    typed = {key: value for key, value in given.items() if value is not None}
    return Wearer(name, typed, earlier_in(beside) if name else ())


def _plan(
    name: str | None, control: bool, first: str | None, increment: str | None
) -> Plan | None:
    protocol = PROTOCOLS.get(name or "")
    if control and protocol not in ON_A_BIKE:
        raise InputError("--control needs --protocol bike-ramp or bike-steps.")
    if (first or increment) and protocol in (None, wire.REST):
        raise InputError("--first and --increment need a --protocol for a bike or a treadmill.")
    if protocol is None:
        return None
    loads = _load("--first", first, protocol), _load("--increment", increment, protocol)
    return Plan(protocol, control, *loads)


def _load(option: str, text: str | None, protocol: int) -> float:
    if text is None:
        return 0
    unit, name = ("W", "load_w") if protocol in ON_A_BIKE else ("km/h", "load_km_h")
    load, (low, high) = units.parse(text, name), LOADS[unit][option[2:]]
    if not low <= load <= high:
        raise InputError(f"{option} must be from {low:g} to {high:g} {unit}.")
    return load


def _record(
    link: Link, writer: Writer, plan: Plan | None, wearer: Wearer, seconds: float | None
) -> int:
    """Returns how many samples came from the mask's log."""
    console = Console(stderr=True, markup=False, highlight=False)
    readout = Readout(console.print, lambda: writer.meta)
    recorder = Recorder(link.connector, writer, console.print, readout.show, plan, wearer)

    def status() -> Text:
        return Text(str(readout) if recorder.connected else "Looking for the mask...")

    async def run(entered: Callable[[], bool]) -> None:
        keys = asyncio.create_task(_skip_at_enter(recorder, readout, entered))
        try:
            await recorder.run(seconds)
        finally:
            keys.cancel()

    try:
        with writer, enter_key() as entered:
            with Live(console=console, get_renderable=status, transient=True):
                link.run(run(entered))
    except KeyboardInterrupt:
        if not writer.runs:
            raise
    except OSError as error:
        raise Vo2maskError(
            f"Cannot write to {writer.folder} ({error.strerror}). The mask has its own copy of"
            " the test: fetch it with 'vo2mask sync'."
        ) from error
    return recorder.filled


async def _skip_at_enter(
    recorder: Recorder, readout: Readout, entered: Callable[[], bool]
) -> None:
    """A key that was pressed before the step was shown, or twice, must not pass the next one."""
    while True:
        shown = readout.progress
        await asyncio.sleep(_KEYS_EVERY_S)
        if entered() and shown and shown.seconds >= 1:
            await recorder.skip(shown.step)


def _report(folder: Path) -> bool:
    """A recording that gives no report is still saved, so that is no failure."""
    from vo2mask.cli import analyze

    try:
        test = _options.one_test(folder)
        if isinstance(test, Recording) and not (test.pressure.pressure_pa > _BREATH_PA).any():
            raise InputError("Nobody breathed through the mask.")
        click.get_current_context().invoke(analyze.command, paths=(folder,))
    except Vo2maskError as error:
        click.echo(f"There is no report. {error}")
        return False
    return True
