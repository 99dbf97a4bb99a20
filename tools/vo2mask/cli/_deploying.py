"""The last steps of both `flash` and `deploy`."""

import click

from vo2mask.flashing import deploy
from vo2mask.flashing.build import compiled_files

port_option = click.option("--port", metavar="PORT", help="The serial port.  [default: found]")


def install(port: str) -> None:
    click.echo("Copying the firmware...")
    deploy.copy(port, compiled_files())
    click.echo("Restarting. Keep the mask still, in fresh air.")
    if deploy.self_check(port, click.echo):
        click.echo("The mask is ready.")
    else:
        click.echo("The firmware is installed. Mend what failed, then restart to check again.")
