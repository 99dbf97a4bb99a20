"""Writes report.html, breaths.csv and summary.json, and never over an input."""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from vo2mask import athletes
from vo2mask.analysis import Result
from vo2mask.analysis.maths.series import ratio
from vo2mask.errors import InputError
from vo2mask.recording import BreathTable
from vo2mask.report import content, page, people, progress_page

_DIGITS = {
    "time_s": 3,
    "vo2_ml_min": 1,
    "vco2_ml_min": 1,
    "ve_l_min": 3,
    "rf_per_min": 2,
    "vt_l": 4,
    "feo2_pct": 3,
    "feco2_pct": 3,
    "hr_bpm": 0,
    "load": 2,
    "power_w": 0,
    "rer": 3,
    "ve_vo2": 1,
    "ve_vco2": 1,
    "grade_pct": 1,
}
_HEADER = ",".join(_DIGITS)
_TABLE_MARK = _HEADER.removesuffix(",grade_pct")  # which tables from earlier releases lack
_PAGE_MARK = '<meta name="generator" content="vo2mask'


class UnwritableError(InputError):
    """The output folder cannot be made or written to."""


def report_html(result: Result) -> str:
    """One test's report, as a page that needs no other file and no script."""
    return content.html([result])


def progress_html(results: Sequence[Result]) -> str:
    """One person's tests side by side, in the order of their dates."""
    return progress_page.html(results)


def write_report(results: Sequence[Result], out: Path, *, inputs: Sequence[Path] = ()) -> Path:
    """Write report.html into the folder `out`, and return its path.

    A single test also gets breaths.csv and summary.json. Several athletes get a page each, which
    report.html lists. A file of such a name that is among `inputs`, or that vo2mask did not
    write, is kept: ours becomes breaths-2.csv, and so on.
    """
    if not results:
        raise InputError("There is no test to report on.")
    groups = people.by_person(results)
    text = _page_of(results) if len(groups) == 1 else _write_pages(groups, out, inputs)
    files = [("report.html", text, _PAGE_MARK)]
    if len(results) == 1:
        summary = json.dumps(results[0].summary(), indent=2) + "\n"
        files.append(("breaths.csv", breaths_csv(_measured(results[0])), _TABLE_MARK))
        files.append(("summary.json", summary, '"vo2max_ml_min"'))
    return _write(files, out, inputs)


def _page_of(results: Sequence[Result]) -> str:
    return progress_html(results) if len(results) > 1 else report_html(results[0])


def _write_pages(groups: Sequence[Sequence[Result]], out: Path, inputs: Sequence[Path]) -> str:
    """Writes each athlete's page, and returns the list of them. Two names may share a stem."""
    pages: dict[str, list[Result]] = {}
    for tests in groups:
        stem = athletes.stem(tests[0].choices.athlete or "unnamed")
        kept = [*inputs, *(out / name for name in pages)]
        file = f"athlete-{stem}.html", _page_of(tests), _PAGE_MARK
        pages[_write([file], out, kept).name] = people.in_order(tests)
    return page.render("people.html", pages=pages)


def write_page(name: str, html: str, out: Path) -> Path:
    """Write one page into the folder `out`, but never over a file that vo2mask did not write."""
    return _write([(name, html, _PAGE_MARK)], out, ())


def _write(files: Sequence[tuple[str, str, str]], out: Path, inputs: Sequence[Path]) -> Path:
    try:
        written = [page.save(_free(out / name, mark, inputs), text) for name, text, mark in files]
    except OSError as error:
        raise UnwritableError(
            f"Cannot write to {out}: {error.strerror or error}. Choose another folder with --out."
        ) from error
    return written[0]


def _measured(result: Result) -> BreathTable:
    """A planned load is left out, since whoever reads the table would take it for measured."""
    if result.load_source != "planned":
        return result.breaths
    nothing = np.full(result.breaths.time_s.size, np.nan)
    return replace(result.breaths, power_w=nothing, load=nothing)


def breaths_csv(table: BreathTable) -> str:
    columns = vars(table) | {
        "rer": ratio(table.vco2_ml_min, table.vo2_ml_min),
        "ve_vo2": ratio(1000 * table.ve_l_min, table.vo2_ml_min),
        "ve_vco2": ratio(1000 * table.ve_l_min, table.vco2_ml_min),
    }
    cells = [
        [f"{value:.{digits}f}" if np.isfinite(value) else "" for value in columns[name]]
        for name, digits in _DIGITS.items()
    ]
    return "\n".join([_HEADER, *map(",".join, zip(*cells, strict=True))]) + "\n"


def _free(path: Path, mark: str, kept: Sequence[Path]) -> Path:
    """`path`, or a numbered sibling, that is absent or an earlier output bearing `mark`."""
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if not name.exists() or _replaceable(name, mark, kept))


def _replaceable(path: Path, mark: str, kept: Sequence[Path]) -> bool:
    if not path.is_file() or any(other.exists() and path.samefile(other) for other in kept):
        return False
    with path.open("rb") as file:
        return mark.encode() in file.read(2000)
