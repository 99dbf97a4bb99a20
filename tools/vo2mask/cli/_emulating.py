"""The options of the commands that run the emulator. Importing it needs no emulator."""

import click

wearer_option = click.option(
    "--wearer",
    default="ramp",
    show_default=True,
    metavar="ramp|rest|FILE",
    help="Who breathes: a 12-minute ramp test, 10 minutes of rest, or a breath table replayed.",
)
fault_option = click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="NAME",
    help="Break something, such as no-scd30 or lossy-radio. An unknown name lists them all.",
)
