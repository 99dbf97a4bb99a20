"""The option that names which published mask this is."""

import click

from vo2mask.models import MODELS

model_option = click.option(
    "--model",
    type=click.Choice(list(MODELS), case_sensitive=False),
    help="Which mask it is. This sets its pins, its tube and its pressure sensor.",
)
