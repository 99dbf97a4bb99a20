"""What every command prints: one JSON object for scripts, or lines and warnings for people."""

import json
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import click

from vo2mask.analysis.result import Verdict, plain
from vo2mask.errors import Notice

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


def print_json(value: Mapping[str, Any]) -> None:
    """NaN becomes null, and dataclasses such as Notice become objects."""
    click.echo(json.dumps(plain(dict(value)), indent=2, allow_nan=False))


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    for label, value in rows:
        click.echo(_wrapped(f"  {label:<16}{value}", 18))


def verdict_rows(verdict: Verdict, label: str = "Measurement") -> list[tuple[str, str]]:
    rows = [(label, verdict.word if verdict.word == "good" else verdict.word.upper())]
    return rows + [row for row in (("Cause", verdict.cause), ("Remedy", verdict.remedy)) if row[1]]


def print_warnings(warnings: Iterable[Notice]) -> None:
    """On standard error, so that they reach people even when the output is piped."""
    for notice in warnings:
        click.echo(_wrapped(f"Warning: {notice.message}", 2), err=True)


def _wrapped(text: str, indent: int) -> str:
    return textwrap.fill(
        text, 99, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )
