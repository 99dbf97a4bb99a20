"""`vo2mask deploy`: the firmware alone."""

import click

from vo2mask.cli._deploying import install, port_option
from vo2mask.cli._model import model_option
from vo2mask.errors import Vo2maskError
from vo2mask.flashing import board, deploy
from vo2mask.link.ports import find_port


@click.command()
@model_option
@port_option
@click.option("--line-numbers", is_flag=True, help="Let a crash name its line. It takes memory.")
def command(model: str | None, port: str | None, line_numbers: bool) -> None:
    """Update the firmware on a board that has MicroPython. Settings and tests are kept."""
    port = port or find_port()
    try:
        found = board.inspect(port)
    except board.NoMicroPython as error:
        raise Vo2maskError(f"{error} Run 'vo2mask flash' first.") from error
    if found.version < deploy.OLDEST:
        raise Vo2maskError("This board's MicroPython is older than 1.24. Run 'vo2mask flash'.")
    install(port, model, line_numbers)
