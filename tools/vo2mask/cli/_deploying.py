"""The last steps of both `flash` and `deploy`."""

import sys

import click

from vo2mask import models
from vo2mask.flashing import deploy
from vo2mask.flashing.build import compiled_files

port_option = click.option("--port", metavar="PORT", help="The serial port.  [default: found]")


def _on_a_terminal() -> bool:
    return sys.stdin.isatty()


def _ask_model() -> str | None:
    """There is no default, since a wrong model means a wrong tube and so wrong litres."""
    if not _on_a_terminal():
        click.echo("No model is set, so this is taken for the stock mask. If not, use --model.")
        return None
    for name, description in models.DESCRIPTIONS.items():
        click.echo(f"  {name:<18}{description}")
    names = click.Choice(list(models.MODELS), case_sensitive=False)
    return click.prompt("Which mask is this", type=names, show_choices=False)


def install(port: str, model: str | None, line_numbers: bool = False) -> None:
    files, notes = dict(compiled_files(line_numbers)), list[str]()
    stored = deploy.stored_settings(port)
    if stored is None:
        model = model or _ask_model()
    if model:
        files["settings.json"], notes = models.settings_file(model, stored)
    click.echo("Copying the firmware...")
    deploy.copy(port, files)
    for note in notes:
        click.echo(note)
    click.echo("Restarting. Keep the mask still, in fresh air.")
    if deploy.self_check(port, click.echo):
        click.echo("The mask is ready.")
    else:
        click.echo("The firmware is installed. Mend what failed, then restart to check again.")
