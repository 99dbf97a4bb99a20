"""What `spirometry` and `room` share: a live run that keeps what it has, and the output."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from vo2mask.cli import _folders, _options, _output
from vo2mask.cli._link import say
from vo2mask.errors import Vo2maskError
from vo2mask.link.transport import LinkLost
from vo2mask.recording import ColumnUse
from vo2mask.report.files import write_page
from vo2mask.writer import Writer

path_argument = click.argument("path", required=False, type=click.Path(path_type=Path))
out_option = _options.out_option(
    "the report, and a live recording", "with PATH, or in recordings/; no report with --json"
)


def record(folder: Path, run: Callable[[Writer], None]) -> Path:
    """Ctrl-C or a lost link ends the run, and what was saved until then is analysed."""
    with Writer(folder) as writer:
        try:
            run(writer)
        except (KeyboardInterrupt, LinkLost) as reason:
            if not writer.runs:
                raise
            say(str(reason) or "Stopped.")
        except OSError as error:
            raise Vo2maskError(f"Cannot write to {folder} ({error.strerror}).") from error
    say(f"Saved in {folder}.")
    return folder


def present(
    summary: Mapping[str, Any],
    rows: Iterable[tuple[str, str]],
    html: Callable[[], str],
    path: Path,
    out: Path | None,
    as_json: bool,
) -> None:
    """The page is named after the command."""

    def write() -> Path:
        name, text = f"{click.get_current_context().info_name}.html", html()
        return _folders.write(lambda into: write_page(name, text, into), out, _folders.near(path))

    if as_json:
        if out:
            write()
        return _output.print_json(summary)
    click.echo(summary["name"])
    columns = ColumnUse(**summary["columns"]).rows() if summary["columns"] else []
    _output.print_rows([*rows, *columns])
    _output.print_warnings(summary["warnings"])
    click.echo(f"Report: {write()}")
