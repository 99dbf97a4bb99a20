"""A table from any file: named columns, read as numbers, with every doubt named."""

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vo2mask.errors import InputError, Notice
from vo2mask.reading.files import File, on_disk
from vo2mask.reading.header import Column, is_value, key_of, quoted
from vo2mask.reading.numbers import Ambiguous, decimal_marks, is_missing, parse_numbers
from vo2mask.reading.rows import data_rows, lined_up
from vo2mask.reading.sheets import Sheet, best_sheet, load_sheets
from vo2mask.recording import Array, ColumnUse

_SAMPLED_CELLS = 3000


def read_table(path: Path, columns: Mapping[str, str] | None = None) -> "Table":
    """The table in a text file, a workbook or JSON."""
    return Table(on_disk(Path(path)), columns)


class Table:
    """`warnings` grows as columns are read, so take it last.

    `named` maps our name for a quantity to a column's name or number, or to "" for no column.
    `sheet` is the file's table, if that is loaded already.
    """

    def __init__(
        self, file: File, named: Mapping[str, str] | None = None, sheet: Sheet | None = None
    ) -> None:
        sheet = sheet or best_sheet(file, load_sheets(file))
        self.label, self.name = file.label, file.name
        header = sheet.header
        self.columns, self._panel = header.columns, header.panel
        self.preamble = sheet.rows[: header.row]
        if header.panel:
            self.preamble += [row[: header.panel] for row in sheet.rows[header.row :][:50]]
        self.warnings: list[Notice] = []
        self.lines, self._rows = data_rows(sheet)
        self._open_ended = sheet.open_ended and self.lines[-1:] == [len(sheet.rows)]
        if sheet.lines:
            self.lines = [sheet.lines[line - 1] for line in self.lines]
        self._rows, self.columns = lined_up(self._rows, self.columns)
        self._drop_cut_line()
        self._drop_ragged_rows()
        self.unwanted: list[Column] = []
        for ours, theirs in (named or {}).items():
            self._name(ours, theirs)

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, *names: str) -> Column | None:
        """The column with one of these names, whatever its case, spaces and punctuation."""
        keys = set(map(key_of, names))
        return self.only([c for c in self.columns if keys.intersection(c.keys)], names[0])

    def column(self, *names: str) -> Column:
        return self.find(*names) or self._lacks(names[0])

    def column_like(self, word: str) -> Column:
        """The one column whose name contains `word`."""
        found = [column for column in self.columns if key_of(word) in column.keys[0]]
        return self.only(found, word) or self._lacks(word)

    def only(self, found: Sequence[Column], what: str) -> Column | None:
        found = [column for column in found if column.given] or found
        if len(found) > 1:
            numbers = " or ".join(str(column.index + 1) for column in found[:5])
            raise InputError(
                f"{self.label}: the columns {listed(found)} could each be {what}. "
                f"Choose one with --column, by its number: {numbers}."
            )
        return found[0] if found else None

    def numeric(self) -> list[Column]:
        """The columns that mostly hold numbers or times. Only their names are safe to show."""
        sample = self._rows[:: 1 + len(self) // 40]
        return [
            column
            for column in self.columns
            if column.index >= self._panel
            and sum(is_value(row[column.index]) for row in sample) > len(sample) / 4
        ]

    def use(self, taken: Mapping[str, Column | None]) -> ColumnUse:
        """The account of a table from which these columns were taken, under our names."""
        used = {ours: column.label for ours, column in taken.items() if column}
        left = [column for column in self.numeric() if column not in taken.values()]
        return ColumnUse(used, tuple(column.label for column in left if not column.is_time))

    def count_values(self, row: int) -> int:
        return sum(map(is_value, self._rows[row][self._panel :]))

    def keep(self, rows: Sequence[int]) -> None:
        self._open_ended &= len(self) - 1 in rows[-1:]
        self._rows, self.lines = [self._rows[i] for i in rows], [self.lines[i] for i in rows]

    def part(self, rows: Sequence[int] | None = None) -> "Table":
        """A copy that can be changed by itself, with only these rows if any are given."""
        part = copy.copy(self)
        part.warnings = list(self.warnings)
        if rows is not None:
            part.keep(rows)
        return part

    def cells(self, column: Column) -> list[str]:
        index = column.index
        cells = [row[index] for row in self._rows]
        if self._open_ended and index == len(self._rows[-1]) - 1 and _may_be_cut(cells):
            self.warn(
                "cut_line",
                f"the last line has no line end, so its value {quoted(cells[-1])} in {column} "
                "may be cut short and was left out. If it is whole, add a line end after it.",
            )
            cells[-1] = ""
        return cells

    def numbers(self, column: Column) -> Array:
        """One value a row, NaN where it is missing or, with a warning, unreadable."""
        cells = self.cells(column)
        values = self.try_numbers(column, cells)
        self.check_unread(column, cells, values, "a number")
        return values

    def try_numbers(self, column: Column, cells: Sequence[str]) -> Array:
        try:
            return parse_numbers(cells, column.keys[0], self._decimal_marks)
        except Ambiguous as error:
            raise InputError(
                f"{self.place(error.args[0], column)}: {quoted(cells[error.args[0]])} could have "
                "a decimal mark or a thousands separator. Save the file with decimal points "
                "and no thousands separators."
            ) from None

    def check_unread(self, column: Column, cells: Sequence[str], values: Array, what: str) -> None:
        """Warn of a few cells that gave no value, and refuse a column with many."""
        unread = [i for i in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(cells[i])]
        if not unread:
            return
        first = f"line {self.lines[unread[0]]}, {column}: {quoted(cells[unread[0]])} is not {what}"
        if len(unread) > np.isfinite(values).sum() / 4 + 1 or np.isnan(values).all():
            raise InputError(f"{self.label}, {first}{_more(unread)}. Correct or empty such cells.")
        self.warn("unreadable_cells", f"{first}{_more(unread)}. Such cells count as missing.")

    def place(self, row: int, column: Column) -> str:
        return f"{self.label}, line {self.lines[row]}, {column}"

    def warn(self, code: str, message: str) -> None:
        notice = Notice(code, f"{self.name}: {message}")
        if notice not in self.warnings:
            self.warnings.append(notice)

    def warn_untimed(self, untimed: NDArray[np.bool_]) -> None:
        """For rows that a caller leaves out because they have readings but no time."""
        if rows := np.flatnonzero(untimed).tolist():
            where = f"line {self.lines[rows[0]]}{_more(rows)}"
            self.warn("damaged_rows", f"left out {where}, with readings but no time.")

    @cached_property
    def _decimal_marks(self) -> set[str]:
        stride = 1 + len(self._rows) * len(self.columns) // _SAMPLED_CELLS
        return decimal_marks(cell for row in self._rows[::stride] for cell in row)

    def _name(self, ours: str, theirs: str) -> None:
        if not theirs:
            self.unwanted.append(Column(-1, "", given=ours))
            return
        plain = [replace(column, given="") for column in self.columns]
        found = (
            [column for column in plain if theirs in (column.name, column.label)]
            or [column for column in plain if theirs == str(column.index + 1)]
            or [column for column in plain if key_of(theirs) in filter(None, column.keys)]
        )
        if not found and any(column.name == ours for column in plain):
            return  # one of our own tables, given beside the one that was meant
        column = self.only(found, ours) or self._lacks(theirs)
        self.columns = tuple(
            replace(c, given=ours) if c.index == column.index else c for c in self.columns
        )

    def _lacks(self, name: str) -> Column:
        raise InputError(
            f"{self.label} has no column named {name}. Its columns are {listed(self.columns)}. "
            "Check the file, or say which is meant with --column."
        )

    def _drop_cut_line(self) -> None:
        above = len(self._rows[-2]) if len(self._rows) > 1 else len(self.columns)
        if self._open_ended and len(self._rows[-1]) < min(above, len(self.columns)):
            self._rows.pop()
            self._open_ended = False
            self.warn("cut_line", f"the last line ({self.lines.pop()}) is cut and was left out.")

    def _drop_ragged_rows(self) -> None:
        """Rows that often stop early just lack empty cells. A lone odd row is damaged."""
        width, widths = len(self.columns), Counter(map(len, self._rows))
        if set(widths) <= {width}:
            return
        usual = {n for n, count in widths.items() if n > 1 and count >= min(3, len(self) / 2)}
        long = [i for i, row in enumerate(self._rows) if "".join(row[width:]).strip()]
        if len(long) > len(self) / 4 + 1:
            raise InputError(
                f"{self.label}, line {self.lines[long[0]]}{_more(long)} has more cells than the "
                "header has names. If commas mark both decimals and columns, save the file with "
                "decimal points or with semicolons. Otherwise name every column."
            )
        short = [i for i, row in enumerate(self._rows) if len(row) < width]
        odd = sorted({*long, *(i for i in short if len(self._rows[i]) not in usual)})
        self._open_ended &= len(self) - 1 not in odd and len(self._rows[-1]) <= width
        for i in short:
            self._rows[i] = [*self._rows[i], *[""] * (width - len(self._rows[i]))]
        if odd:
            where = f"line {self.lines[odd[0]]}{_more(odd)}"
            self.warn("damaged_rows", f"left out {where}, with too few or too many cells.")
            self.keep(sorted(set(range(len(self))).difference(odd)))


def listed(columns: Iterable[Column]) -> str:
    names = [str(column) for column in columns if column.name]
    return ", ".join(names[:20]) + (" and more" if len(names) > 20 else "")


def _more(found: Sequence[int]) -> str:
    return f" (and {len(found) - 1} more)" if len(found) > 1 else ""


def _may_be_cut(cells: Sequence[str]) -> bool:
    """Whole means equal to the cell above, or with as many decimals as any cell just above."""
    *above, last = (cell.strip() for cell in cells[-30:])
    if not last or above[-1:] == [last]:
        return False
    return not above or _decimals(last) < max(1, *map(_decimals, above))


def _decimals(cell: str) -> int:
    mark = max(cell.rfind("."), cell.rfind(","))
    return len(cell) - mark - 1 if mark >= 0 else 0
