"""`vo2mask record`: a recording folder, written as the samples arrive."""

import math
from datetime import datetime
from pathlib import Path

import click
from rich.console import Console
from rich.live import Live
from rich.text import Text

from vo2mask.cli._link import Link, link_options
from vo2mask.cli._options import out_option
from vo2mask.cli._quantity import QUANTITY
from vo2mask.cli._readout import Readout
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.link.recorder import Recorder
from vo2mask.protocol import wire
from vo2mask.writer import Writer


@click.command()
@out_option("the recording", "recordings/DATE_TIME")
@click.option("--seconds", type=QUANTITY, help="Stop after this long.  [default: at Ctrl-C]")
@link_options
def command(link: Link, out: Path | None, seconds: float | None) -> None:
    """Record a test. The mask keeps a copy, from which any radio hole is filled.

    Leave the mask in room air for a minute and a half before the test, and four minutes after.
    """
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError("--seconds must be a positive number.")
    folder = out or Path("recordings") / f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    console, readout = Console(stderr=True, markup=False, highlight=False), Readout()
    writer = Writer(folder)
    recorder = Recorder(link.connector, writer, console.print, readout.show)

    def status() -> Text:
        return Text(str(readout) if recorder.connected else "Looking for the mask...")

    try:
        with writer, Live(console=console, get_renderable=status, transient=True):
            link.run(recorder.run(seconds))
    except KeyboardInterrupt:
        if not writer.runs:
            raise
    except OSError as error:
        raise Vo2maskError(
            f"Cannot write to {folder} ({error.strerror}). The mask has its own copy of the"
            " test: fetch it with 'vo2mask sync'."
        ) from error
    click.echo(
        f"Saved {writer.count(wire.FAST)} pressure and {writer.count(wire.SLOW)} gas samples."
        f" Packets lost: {writer.lost()}. Filled in from the mask's log: {recorder.filled}."
    )
    click.echo(f'Next: vo2mask analyze "{folder}"')
