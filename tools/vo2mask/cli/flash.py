"""`vo2mask flash`: MicroPython, the firmware and the self-check, in one go."""

import time
from pathlib import Path

import click

from vo2mask.cli._deploying import install, port_option
from vo2mask.flashing import chip, deploy, image
from vo2mask.flashing.build import compiled_files
from vo2mask.link.ports import Port, find_port

_FIRST_BOOT_S = 3.0  # MicroPython formats an empty file system


def _write(port: str, path: Path, erase: bool) -> None:
    if erase:
        click.confirm("Erase the whole board, with any settings and stored tests?", abort=True)
    chip.write(port, path, erase)
    time.sleep(_FIRST_BOOT_S)
    deploy.inspect(port)


@click.command()
@port_option
@click.option(
    "--image",
    "path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A MicroPython .bin to use instead of downloading one.",
)
@click.option("--erase", is_flag=True, help="Wipe settings and stored tests too. Asks first.")
def command(port: str | None, path: Path | None, erase: bool) -> None:
    """Put MicroPython and the firmware on a board, and print its self-check."""
    path = path and image.local(path)
    compiled_files()  # before anything is written, in case it fails
    port = port or find_port()
    Port(port).close()
    path = path or image.fetch(click.echo)
    try:
        _write(port, path, erase)
    except deploy.NoMicroPython as error:
        if erase:
            raise
        click.echo(f"{error} An earlier program may have left data that is in the way.")
        _write(port, path, erase=True)
    install(port)
