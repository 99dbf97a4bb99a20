"""`vo2mask sync`: lists, fetches and deletes the tests that are stored on the mask."""

from pathlib import Path

import click
from rich.console import Console
from rich.progress import DownloadColumn, Progress

from vo2mask.cli._link import Link, link_options, say
from vo2mask.cli._options import out_option
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.link.client import Client, Entry, Refused
from vo2mask.link.fetcher import fetch
from vo2mask.link.transport import LinkLost
from vo2mask.protocol import wire

_BYTES_A_MINUTE = 1920  # at 10 Hz
_CONNECTIONS = 3


@click.command()
@click.argument("numbers", nargs=-1, type=int)
@out_option("the tests' own folders", "recordings")
@click.option("--list", "only_list", is_flag=True, help="Only show what is stored.")
@click.option("--delete", is_flag=True, help="Delete each test from the mask once it is saved.")
@link_options
def command(
    link: Link, numbers: tuple[int, ...], out: Path | None, only_list: bool, delete: bool
) -> None:
    """Fetch stored tests: those with these NUMBERS, or else all new ones.

    An interrupted download carries on where it stopped.
    """

    folder = out or Path("recordings")

    async def work(client: Client) -> None:
        entries, running = await client.listing(), (await client.info())["test"]
        _print_listing(entries, running)
        if unknown := set(numbers) - {entry.number for entry in entries}:
            raise InputError(f"The mask has no test {min(unknown)}.")
        for entry in () if only_list else entries:
            wanted = entry.number in numbers if numbers else delete or not entry.fetched
            if wanted and entry.number != running:
                await _fetch(client, link, entry, folder, delete)

    for left in reversed(range(_CONNECTIONS)):
        try:
            return link.session(work)
        except LinkLost as error:
            if not left:
                raise
            say(f"{error} Trying again.")
        except OSError as error:
            raise Vo2maskError(f"Cannot write to {folder} ({error.strerror}).") from error


def _print_listing(entries: list[Entry], running: int) -> None:
    for entry in entries:
        state = "running" if entry.number == running else "fetched" if entry.fetched else "new"
        minutes = entry.size / _BYTES_A_MINUTE
        click.echo(f"Test {entry.number:<4} about {minutes:3.0f} min  {state}")
    if not entries:
        click.echo("The mask holds no tests.")


async def _fetch(client: Client, link: Link, entry: Entry, out: Path, delete: bool) -> None:
    columns = *Progress.get_default_columns(), DownloadColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task(f"Test {entry.number}", total=entry.size)
        folder = await fetch(
            client,
            entry,
            out,
            link.connector.now,
            say,
            lambda n: progress.update(bar, completed=n),
        )
    click.echo(f"Test {entry.number} is in {folder}")
    if delete:
        try:
            await client.command(wire.DELETE, entry.number, entry.mark)
        except Refused as error:
            if error.status != wire.NOT_FOUND:  # which means that only the reply was lost
                raise
