"""What every command prints: one JSON object for scripts, or lines and warnings for people."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import click

from vo2mask.analysis.result import plain
from vo2mask.errors import Notice

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


def print_json(value: Mapping[str, Any]) -> None:
    """NaN becomes null, and dataclasses such as Notice become objects."""
    click.echo(json.dumps(plain(dict(value)), indent=2, allow_nan=False))


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, value in rows:
        click.echo(f"  {label:<16}{value}")


def print_warnings(warnings: Iterable[Notice]) -> None:
    """On standard error, so that they reach people even when the output is piped."""
    for notice in warnings:
        text = f"Warning: {notice.message}"
        lines = textwrap.fill(
            text, 99, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
        click.echo(lines, err=True)
