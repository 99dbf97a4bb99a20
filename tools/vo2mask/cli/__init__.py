"""The `vo2mask` command. Each public module here holds one subcommand, named `command`."""

import importlib
import io
import pkgutil
import sys
from typing import Any

import click

from vo2mask.board_files import VERSION
from vo2mask.errors import InputError, Vo2maskError


class _Commands(click.Group):
    """Imports a subcommand only when it is asked for, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(m.name for m in pkgutil.iter_modules(__path__) if m.name[0] != "_")

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Vo2maskError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="vo2mask")
def cli() -> None:
    """Flash the mask, record from it, and turn breath into results."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy Windows code page lacks some signs
            stream.reconfigure(errors="replace")
    cli(prog_name="vo2mask")
