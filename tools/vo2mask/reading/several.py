"""The tests in one file: on its sheets, one below another, or side by side."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from vo2mask.errors import InputError, Notice
from vo2mask.reading.affixes import tagged_sets
from vo2mask.reading.breaths import build_breaths
from vo2mask.reading.candidates import has_vo2
from vo2mask.reading.elapsed import PHASE, rough_times, time_column
from vo2mask.reading.files import File
from vo2mask.reading.header import Column, is_value, key_of, quoted
from vo2mask.reading.names import is_vo2
from vo2mask.reading.sheets import Sheet
from vo2mask.reading.table import Table
from vo2mask.recording import BreathTable

MAX_TESTS = 200
_PERSON = re.compile(
    "(id)?(subject|subj|participant|athlete|patient|person|rider|runner|player|proband|sujet|sujeto"
    "|soggetto|atleta|paciente|deelnemer|(first|last|sur|full|vor|nach)?name|nom|nombre|nome|naam"
    "|namn|navn|p?id)(id|no|nr|num|number|name|code)?"
)
_OCCASION = re.compile(".*(test|trial|visit|session|date|datum|day|week|condition|run).*")
_PHASE_WORDS = re.compile(
    "rest|base|warm|exerc|work|load|ramp|recov|cool|ruhe|last|erhol|repos|effort|recup|ripos|vila"
)
_FEWEST_ROWS = 5
_LONG_ROWS = 20  # with fewer, and no telling name, the clock may start again with each stage
_LONGEST_LABEL = 60


@dataclass(frozen=True)
class Part:
    """One test's share of a file. Its `labels` are its sheet, its person and its occasion."""

    table: Table
    labels: tuple[str, ...] = ()
    athlete: str | None = None
    sheet: int = 0

    def within(self, table: Table, label: str, is_person: bool = True) -> "Part":
        label = "".join(filter(str.isprintable, " ".join(label.split())))[:_LONGEST_LABEL]
        return Part(table, (*self.labels, label), label if is_person else self.athlete, self.sheet)

    @property
    def label(self) -> str:
        return " ".join(self.labels)

    def is_called(self, name: str) -> bool:
        names = {self.label, *self.labels, *(label.rpartition(" ")[2] for label in self.labels)}
        return name.strip().casefold() in {each.casefold() for each in names}

    def breaths(self, mass_kg: float | None, alone: bool) -> BreathTable:
        table = self.table.part()
        if alone:
            return build_breaths(table, mass_kg)
        table.label += f" ({self.label})"
        name = re.sub(r"[/\\]", "-", f"{PurePath(table.name).stem} {self.label}")
        return replace(build_breaths(table, mass_kg), name=name, athlete=self.athlete)


def on_sheets(file: File, sheets: list[Sheet], named: Mapping[str, str] | None) -> list[Part]:
    """The sheets with breaths on them. A summary on another sheet is too short to count."""
    tables, errors = {}, []
    for number in sorted(range(len(sheets)), key=lambda n: sheets[n].merit, reverse=True):
        try:
            if has_vo2(table := Table(file, named, sheets[number])):
                tables[number] = table
        except InputError as error:
            errors.append(error)
    if errors and not tables:
        raise errors[0]
    best = sheets[next(iter(tables), 0)]
    kept = [n for n in sorted(tables) if sheets[n].names == best.names or sheets[n].header.is_long]
    if len(kept) == 1:
        return [Part(tables[kept[0]])]
    return [Part(tables[n], sheet=n).within(tables[n], sheets[n].title) for n in kept]


def read_tests(parts: list[Part], mass_kg: float | None, test: str | None) -> list[BreathTable]:
    """Each test in these tables, or those that are called `test`."""
    parts = [c for a in parts for b in _side_by_side(a) for c in _stacked(b)]
    if len(parts) == 1:
        return [parts[0].breaths(mass_kg, alone=True)]
    chosen = _chosen(parts, test)
    tests, failed = [], []
    for part in chosen:
        try:
            tests.append((part, part.breaths(mass_kg, alone=False)))
        except InputError as error:
            failed.append(error)
    if not tests:
        raise failed[0]
    tests = [test for test in tests if not any(_is_copy(test, other) for other in tests)] or tests
    if len(tests) == 1 and test is None and not failed:
        return [tests[0][0].breaths(mass_kg, alone=True)]
    notices = tuple(Notice("several_tests", f"One test was left out. {error}") for error in failed)
    first, *others = (breaths for _, breaths in tests)
    return [replace(first, warnings=(*notices, *first.warnings)), *others]


def _chosen(parts: list[Part], test: str | None) -> list[Part]:
    chosen = parts if test is None else [part for part in parts if part.is_called(test)]
    if 0 < len(chosen) <= MAX_TESTS:
        return chosen
    names = ", ".join(quoted(part.label) for part in parts[:20]) + " and more" * (len(parts) > 20)
    trouble = f"and the limit is {MAX_TESTS}" if chosen else f"but none is {quoted(test or '')}"
    raise InputError(
        f"{parts[0].table.label} holds {len(parts)} tests, {trouble}. "
        f"Choose one with --test: {names}."
    )


def _is_copy(test: tuple[Part, BreathTable], of: tuple[Part, BreathTable]) -> bool:
    """Whether a sheet is only another's averages, or an extract from it."""
    copy, whole = test[1], of[1]
    if test[0].sheet == of[0].sheet or not (copy.columns and whole.columns):
        return False
    rows, columns = (len(copy.time_s), len(whole.time_s)), (copy.columns.used, whole.columns.used)
    if not (rows[0] < 0.7 * rows[1] or (rows[0] <= rows[1] and len(columns[0]) < len(columns[1]))):
        return False
    edges = np.linspace(copy.time_s[0], copy.time_s[-1], 7)
    means = []
    for table in (copy, whole):
        known = np.isfinite(table.vo2_ml_min)
        time_s, vo2 = table.time_s[known], table.vo2_ml_min[known]
        if not known.any():
            return False
        litres = np.cumsum(vo2 * np.diff(time_s, prepend=time_s[0]))
        means.append(np.diff(np.interp(edges, time_s, litres)))
    return bool((np.abs(means[0] - means[1]) <= 0.04 * np.abs(means[1])).sum() >= 5)


def _side_by_side(part: Part) -> Iterator[Part]:
    """Sets of columns, each with a tag of its own or after a time column of its own."""
    table = part.table
    sets = tagged_sets(table.columns) or _blocks(table)
    if not sets:
        yield part
    for label, columns in sets.items():
        others = {
            column.index for found in sets.values() for column in found if column.stem
        }.difference(column.index for column in columns if column.stem)
        share = table.part()
        share.columns = tuple(column for column in columns if column.index not in others)
        yield part.within(share, label) if len(sets) > 1 else replace(part, table=share)


def _blocks(table: Table) -> dict[str, tuple[Column, ...]]:
    times = [column for column in table.columns if column.is_time]
    starts = [column.index for column in times if column.keys[0] == times[0].keys[0]]
    blocks = [table.columns[a:b] for a, b in zip(starts, [*starts[1:], None], strict=False)]
    if len(blocks) < 2 or not all(any(map(is_vo2, block)) for block in blocks):
        return {}
    above = table.preamble[-1] if table.preamble else ()
    titles = [next(filter(None, above[b[0].index : b[-1].index + 1]), "") for b in blocks]
    if len(set(filter(None, titles))) < len(blocks):
        titles = [f"block {number}" for number in range(1, len(blocks) + 1)]
    given = [block for block in blocks if any(c.given and is_vo2(c) for c in block)]
    return {title: b for title, b in zip(titles, blocks, strict=True) if not given or b in given}


def _stacked(part: Part) -> Iterator[Part]:
    """The rows of each person, and of each of that person's tests."""
    columns = [column for column in part.table.columns if _PERSON.fullmatch(column.keys[1])]
    people = [groups for column in columns if (groups := _groups(part.table, column))]
    if not people:
        yield from _restarted(part, is_person=True)
        return
    # Two people may share a name, and a name says more than a number.
    groups = max(people, key=lambda found: (len(found), not any(map(_has_digit, found))))
    for label, rows in groups.items():
        yield from _restarted(part.within(part.table.part(rows), label), is_person=False)


def _restarted(part: Part, is_person: bool) -> Iterator[Part]:
    """Splits where time starts again, if a column changes in just those rows."""
    table = part.table
    if not any(column.is_time for column in table.columns):
        yield part
        return
    clock = time_column(table)
    time = rough_times(table, clock)
    timed = np.flatnonzero(np.isfinite(time))
    starts = timed[1:][np.diff(time[timed]) < -np.ptp(time[timed]) / 20] if timed.size else timed
    columns = [c for c in table.columns if c != clock and not PHASE.match(key_of(c.name))]
    for column in columns if 0 < starts.size < len(table) / _FEWEST_ROWS else ():
        groups, occasion = _groups(table, column), _OCCASION.fullmatch(column.keys[1])
        if [rows[0] for rows in groups.values()][1:] == starts.tolist() and (
            occasion or min(len(rows) for rows in groups.values()) >= _LONG_ROWS
        ):
            for label, rows in groups.items():
                yield part.within(table.part(rows), label, is_person and not occasion)
            return
    yield part


def _groups(table: Table, column: Column) -> dict[str, Sequence[int]]:
    """The rows under each of a column's values, if those could name tests. Blanks repeat one."""
    cells = [cell.strip() for cell in table.cells(column)]
    spelled: dict[str, list[int]] = {}
    rows: list[int] = []
    for row, cell in enumerate(cells):
        if cell:  # Ann, ANN and Ann. are one person, but 1.1 and 11 are two
            rows = spelled.setdefault(
                cell.casefold() if _has_digit(cell) else key_of(cell) or cell, []
            )
        rows.append(row)
    groups = {
        Counter(filter(None, (cells[row] for row in rows))).most_common(1)[0][0]: rows
        for rows in spelled.values()
        if table.count_values(rows[len(rows) // 2]) > 1
    }
    if len(groups) < 2 or np.median([len(rows) for rows in groups.values()]) < _FEWEST_ROWS:
        return {}
    if sum(bool(_PHASE_WORDS.match(key_of(label))) for label in groups) >= len(groups) / 2:
        return {}
    return {
        f"{column.name} {label}" if is_value(label) else label: rows
        for label, rows in groups.items()
    }


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
