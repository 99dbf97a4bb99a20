"""`vo2mask doctor`: one report to paste, of what only a real board can show."""

import platform

import click

from vo2mask import health
from vo2mask.board_files import VERSION
from vo2mask.cli._link import Link, link_options, say
from vo2mask.errors import Vo2maskError
from vo2mask.flashing.board import mpremote
from vo2mask.link.transport import LinkLost

_READ_CRASH = (
    "try:\n print(open('crash.txt').read())\nexcept OSError:\n print('No crash is kept.')"
)


@click.command()
@click.option("--seconds", type=click.IntRange(1, 60), default=10, show_default=True)
@link_options
def command(link: Link, seconds: int) -> None:
    """Measure the mask's memory, timing and bus, each against its budget. Exits 1 on a miss."""
    say(f"Measuring for {seconds} s...")
    click.echo(f"vo2mask {VERSION}, Python {platform.python_version()}, {platform.platform()}")
    try:
        facts = link.session(lambda client: client.health(seconds))
    except LinkLost as error:
        if not link.port:
            raise Vo2maskError(f"{error} If it has crashed, plug it in and add --usb.") from error
        click.echo(mpremote(link.port, "exec", _READ_CRASH, timeout_s=25))
        raise Vo2maskError("The firmware is not running. Run 'vo2mask deploy'.") from error
    rows = list(health.rows(facts))
    for name, value, budget, ok in rows:
        verdict = "" if ok is None else "ok" if ok else "MISS"
        click.echo(f"{name:<22}{value:<26}{budget:<17}{verdict}".rstrip())
    if facts["last_crash"]:
        click.echo(facts["last_crash"])
    if facts["firmware"] != VERSION:
        click.echo(
            f"The mask's firmware is {facts['firmware']}, but the tools are {VERSION}. Run"
            " 'vo2mask deploy' to give the mask the firmware of these tools."
        )
    if any(row.ok is False for row in rows):
        raise click.exceptions.Exit(1)
