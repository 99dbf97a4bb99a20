"""The `vo2mask` command. Each public module here holds one subcommand, named `command`."""

import ast
import gc
import importlib
import io
import os
import pkgutil
import sys
from pathlib import Path
from typing import Any

import click

from vo2mask.board_files import VERSION
from vo2mask.errors import InputError, Vo2maskError


def _first_paragraph(text: str | None) -> str:
    return " ".join((text or "").partition("\n\n")[0].split())


def _summary(name: str) -> str:
    """Read from the source, because importing every command takes seconds."""
    module = ast.parse(Path(__file__).with_name(f"{name}.py").read_bytes())
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    return _first_paragraph(ast.get_docstring(functions["command"]))


class _Commands(click.Group):
    """Imports a subcommand only when it is asked for, which keeps start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(m.name for m in pkgutil.iter_modules(__path__) if m.name[0] != "_")

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command = importlib.import_module(f"{__name__}.{cmd_name}").command
        for member in getattr(command, "commands", {}).values():
            member.short_help = _first_paragraph(member.help)  # or click would cut it off
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, _summary(name)) for name in self.list_commands(ctx)])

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
    # Our matrices are small, so NumPy's pool of threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        cli(prog_name="vo2mask")
    finally:
        gc.freeze()  # or Python searches every module for cycles at exit: a tenth of a short run
