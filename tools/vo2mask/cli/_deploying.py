"""The last steps of both `flash` and `deploy`."""

import click

from vo2mask import models
from vo2mask.flashing import deploy
from vo2mask.flashing.build import compiled_files

port_option = click.option("--port", metavar="PORT", help="The serial port.  [default: found]")


def install(port: str, model: str | None) -> None:
    files, notes = dict(compiled_files()), list[str]()
    if model:
        files["settings.json"], notes = models.settings_file(model, deploy.stored_settings(port))
    click.echo("Copying the firmware...")
    deploy.copy(port, files)
    for note in notes:
        click.echo(note)
    click.echo("Restarting. Keep the mask still, in fresh air.")
    if deploy.self_check(port, click.echo):
        click.echo("The mask is ready.")
    else:
        click.echo("The firmware is installed. Mend what failed, then restart to check again.")
