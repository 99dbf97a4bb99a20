"""The one reader: paths in, recordings and breath tables out.

`read` is for commands that analyse a test. `read_table` and `read_times` are the layer below
it, for any other table with named columns. All of them raise only InputError.
"""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from vo2mask.errors import InputError
from vo2mask.reading import several
from vo2mask.reading.candidates import has_vo2
from vo2mask.reading.files import (
    File,
    check_unpacked,
    folders_and_zips,
    in_folder,
    in_zip,
    is_folder,
    on_disk,
)
from vo2mask.reading.folders import Candidates, is_meta
from vo2mask.reading.header import quoted
from vo2mask.reading.mask import role_of
from vo2mask.reading.sheets import best_sheet, load_sheets, peek_header
from vo2mask.reading.table import Table, listed, read_table
from vo2mask.reading.times import Times, read_times
from vo2mask.reading.workbooks import is_workbook
from vo2mask.recording import BreathTable, Recording

__all__ = ["Table", "Times", "read", "read_table", "read_times", "recording_or_table"]


def read(
    *paths: Path,
    columns: Mapping[str, str] | None = None,
    mass_kg: float | None = None,
    test: str | None = None,
) -> list[Recording | BreathTable]:
    """Each test among `paths`, in their order. The files of one recording count as one test.

    `columns` says what a table's columns hold, as `--column` does. `mass_kg` is needed only for
    a table that has VO2 per kg alone. `test` is the sheet, person or recording to take from a
    path that holds several tests.
    """
    tests: list[tuple[int, Recording | BreathTable]] = []
    loose: list[tuple[int, Path, str, File]] = []
    for place, path in enumerate(map(Path, paths)):
        if is_folder(path):
            tests += [(place, recording) for recording in _called(test, _folder(path), path)]
            continue
        file = on_disk(path)
        if file.is_zip() and not is_workbook(members := in_zip(file)):
            if not (recordings := _zipped(file, members)):
                raise InputError(_no_recording(file.label))
            tests += [(place, recording) for recording in _called(test, recordings, path)]
        elif isinstance(found := _role_or_breaths(file, columns, mass_kg, test), list):
            tests += [(place, table) for table in found]
        elif not any(path.samefile(other) for _, other, _, _ in loose):
            loose.append((place, path, found, file))
    return [test for _, test in sorted(tests + _gather(loose), key=lambda pair: pair[0])]


def recording_or_table(path: Path, columns: Mapping[str, str] | None = None) -> Recording | Table:
    """For a command that takes one recording, or else another instrument's table."""
    if not is_folder(path):
        file = on_disk(path)
        if not is_meta(file) and (not file.is_zip() or is_workbook(in_zip(file))):
            table = Table(file, columns)
            if not (role_of(table.columns) and table.find("pressure_pa", "o2_percent")):
                return table
    recording, *others = read(path)
    if others or not isinstance(recording, Recording):
        raise InputError(f"{path} holds several recordings. Give the folder of one of them.")
    return recording


def _folder(path: Path) -> list[Recording]:
    """The recording in a folder, or else those in its folders and zips."""
    if own := _unpacked(path):
        return own
    found: list[Recording] = []
    for inner in folders_and_zips(path):
        if is_folder(inner):
            recordings = _unpacked(inner)
        else:
            file = on_disk(inner)
            recordings = _zipped(file, in_zip(file))
        found += [new for new in recordings if not any(_is_copy(new, old) for old in found)]
    if not found:
        raise InputError(_no_recording(str(path)))
    return found


def _unpacked(folder: Path) -> list[Recording]:
    candidates = Candidates(folder.resolve().name, str(folder)).fill_from(in_folder(folder))
    return [candidates.read()] if candidates.has_samples() else []


def _zipped(file: File, members: dict[str, list[File]]) -> list[Recording]:
    check_unpacked(file, sum(member.size for files in members.values() for member in files))
    stem = PurePosixPath(file.name).stem
    folders = [
        Candidates(PurePosixPath(folder).name or stem, file.label).fill_from(files)
        for folder, files in sorted(members.items())
    ]
    return [folder.read() for folder in folders if folder.has_samples()]


def _is_copy(one: Recording, other: Recording) -> bool:
    """As when a zip was unpacked beside itself, or saved again as `name (1).zip`."""
    return (
        (one.name.startswith(other.name) or other.name.startswith(one.name))
        and (one.started, one.meta) == (other.started, other.meta)
        and one.pressure.pressure_pa.tobytes() == other.pressure.pressure_pa.tobytes()
        and one.gas.co2_ppm.tobytes() == other.gas.co2_ppm.tobytes()
    )


def _called(test: str | None, recordings: list[Recording], path: Path) -> list[Recording]:
    """Of several recordings, those with this name or athlete."""
    if test is None or len(recordings) == 1:
        return recordings
    wanted = test.strip().casefold()
    chosen = [
        r for r in recordings if wanted in (r.name.casefold(), (r.meta.athlete or "").casefold())
    ]
    if not chosen:
        names = ", ".join(quoted(recording.name) for recording in recordings[:20])
        raise InputError(f"{path} has no test or athlete named {quoted(test)}. It has {names}.")
    return chosen


def _no_recording(label: str) -> str:
    return (
        f"{label} holds no recording. Give the folder that has pressure.csv and gas.csv in it, "
        "a folder of such folders or zips, or the path of a breath table itself."
    )


def _role_or_breaths(
    file: File, columns: Mapping[str, str] | None, mass_kg: float | None, test: str | None
) -> str | list[BreathTable]:
    if is_meta(file):
        return "meta"
    if (header := peek_header(file)) and (role := role_of(header.columns)):
        return role
    sheets = load_sheets(file)
    if sheets[1:] and (parts := several.on_sheets(file, sheets, columns)):
        return several.read_tests(parts, mass_kg, test)
    best = max(sheets, key=lambda sheet: sheet.merit)
    table = Table(file, columns, best_sheet(file, [best]))
    if role := role_of(table.columns):
        return role
    if columns or has_vo2(table):
        return several.read_tests([several.Part(table)], mass_kg, test)
    if any(re.search("vo2.*(max|peak)|(max|peak)vo2", column.keys[0]) for column in table.columns):
        raise InputError(
            f"{file.label} looks like a list of results, with a row for each test or person. "
            "Give the export of a test itself, with a row for each breath. If a column does "
            "hold those, name it with --column vo2_ml_min=NAME or --column vo2_l_min=NAME."
        )
    raise InputError(
        f"{file.label} is neither part of a recording (timestamp_ms with pressure_pa or "
        "o2_percent) nor a breath table (a time with VO2). Its columns of numbers are "
        f"{listed(table.numeric())}. If one of them is VO2, name it with "
        "--column vo2_ml_min=NAME or --column vo2_l_min=NAME. If each holds one person's VO2, "
        "name them one at a time."
    )


def _gather(loose: list[tuple[int, Path, str, File]]) -> list[tuple[int, Recording]]:
    """Files named one by one are one recording, or one for each folder if a role repeats."""
    several = len({role for _, _, role, _ in loose}) < len(loose)
    groups: dict[Path | None, tuple[int, Path, Candidates]] = {}
    for place, path, role, file in loose:
        folder = path.parent.resolve()
        new = (place, path.parent, Candidates(folder.name, file.label))
        groups.setdefault(folder if several else None, new)[2].add(role, file)
    return [
        (place, candidates.fill_from(in_folder(folder)).read())
        for place, folder, candidates in groups.values()
    ]
