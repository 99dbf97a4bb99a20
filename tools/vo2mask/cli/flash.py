"""`vo2mask flash`: MicroPython, the firmware and the self-check, in one go."""

import time
from pathlib import Path

import click

from vo2mask.cli._deploying import install, port_option
from vo2mask.cli._model import model_option
from vo2mask.errors import InputError
from vo2mask.flashing import backup, board, chip, deploy, image
from vo2mask.flashing.build import compiled_files
from vo2mask.link.ports import Port, find_port

_FIRST_BOOT_S = 3.0  # MicroPython formats an empty file system
_ERASE = "Erase the whole board, with any settings and stored tests?"


def _write(port: str, path: Path, erase: bool) -> board.Board | None:
    chip.write(port, path, erase)
    time.sleep(_FIRST_BOOT_S)
    return board.probe(port)


def _write_afresh(port: str, path: Path) -> board.Board:
    return _write(port, path, erase=True) or board.inspect(port)


def _write_keeping_files(port: str, path: Path) -> None:
    click.echo("Looking for files to keep...")
    before = board.probe(port)
    if before and backup.at_risk(before, image.version(path)):
        click.echo("Saving the board's files first. A full mask takes about a quarter of an hour.")
        click.echo(f"They are in {backup.save(port, before)}")
    after = _write(port, path, erase=False) or board.probe(port)
    if after is None:
        click.echo(f"MicroPython does not answer on {port}. Press reset and run this again first.")
        click.confirm(_ERASE, abort=True)
        after = _write_afresh(port, path)
    elif not after.has_file_system:
        if not backup.waiting(after):
            click.echo("The board has no usable file system. Earlier data may be in the way.")
            click.confirm(_ERASE, abort=True)
        after = _write_afresh(port, path)
    if backup.waiting(after):
        if "firmware" not in after.names:
            click.echo("Putting the board's files back...")
            backup.restore(port, after)
        backup.retire(after)


@click.command()
@model_option
@port_option
@click.option(
    "--image",
    "path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A MicroPython .bin to use instead of downloading one.",
)
@click.option("--erase", is_flag=True, help="Wipe settings and stored tests too. Asks first.")
def command(model: str | None, port: str | None, path: Path | None, erase: bool) -> None:
    """Put MicroPython and the firmware on a board, and print its self-check."""
    path = path and image.local(path)
    if path and (image.version(path) or deploy.OLDEST) < deploy.OLDEST:
        raise InputError(f"{path} is older than MicroPython 1.24. Use a later one.")
    compiled_files(False)  # before anything is written, in case it fails; `install` reuses it
    port = port or find_port()
    Port(port).close()
    path = path or image.fetch(click.echo)
    if erase:
        click.confirm(_ERASE, abort=True)
        if backup.waiting(emptied := _write_afresh(port, path)):
            backup.retire(emptied)
    else:
        _write_keeping_files(port, path)
    install(port, model)
