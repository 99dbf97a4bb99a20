"""What `calibrate` and `verify` share: guided recording, and the table of checks."""

import sys
from collections.abc import Awaitable, Callable, Iterable
from datetime import datetime
from math import isfinite
from pathlib import Path

import click

from vo2mask.calibration.guide import Guide
from vo2mask.calibration.outcome import Check
from vo2mask.cli import _options
from vo2mask.cli._link import Link, say
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.link.client import Client
from vo2mask.recording import Recording
from vo2mask.writer import Writer

out_option = _options.out_option("the live recording", "in recordings/")


def folder(out: Path | None, kind: str) -> Path:
    return out or Path("recordings") / f"{kind}_{datetime.now():%Y-%m-%d_%H-%M-%S}"


def recording_at(path: Path) -> Recording:
    found = _options.one_test(path)
    if not isinstance(found, Recording):
        raise InputError(f"{path} is a breath table. Give the folder of a mask recording.")
    return found


def step(
    link: Link, writer: Writer, setup: str, work: Callable[[Guide], Awaitable[None]]
) -> Recording:
    """The wait for a key comes before the link is opened, which it would otherwise stall."""

    async def guided(client: Client) -> None:
        guide = Guide(client, writer, say)
        await guide.begin(link.connector.now)
        await work(guide)

    say(setup)
    if sys.stdin.isatty():
        say("Press any key when that is done, or Ctrl-C to leave.")
        click.getchar()  # click.pause would take Ctrl-C for a key
    try:
        link.session(guided)
    except OSError as error:
        raise Vo2maskError(f"Cannot write to {writer.folder} ({error.strerror}).") from error
    return recording_at(writer.folder)


def print_checks(title: str, checks: Iterable[Check]) -> None:
    checks = list(checks)
    beside = any(check.prototype for check in checks)
    _print_row(title, "Found", "Limit", "Prototype" if beside else None, "")
    for check in checks:
        known = isfinite(check.value)
        found = f"{check.value:z.{check.digits}f} {check.unit}" if known else "not found"
        prototype = (check.prototype or "") if beside else None
        verdict = "pass" if check.passed else "FAIL"
        _print_row(f"  {check.label}", found, _limit(check), prototype, verdict)
    for remedy in dict.fromkeys(check.remedy for check in checks if not check.passed):
        click.echo(f"  - {remedy}")


def _print_row(label: str, found: str, limit: str, prototype: str | None, verdict: str) -> None:
    cells = f"{label:<37}{found:<13}{limit:<16}" + (
        "" if prototype is None else f"{prototype:<16}"
    )
    click.echo((cells + verdict).rstrip())


def _limit(check: Check) -> str:
    low, high = (f"{round(bound, 3):g}" for bound in (check.low, check.high))
    if isfinite(check.low):
        return f"{low} to {high}" if isfinite(check.high) else f"{low} or more"
    return f"{high} or less" if isfinite(check.high) else ""
