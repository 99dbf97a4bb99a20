"""The one reader: paths in, recordings and breath tables out.

`read` is for commands that analyse a test. `read_table` and `read_times` are the layer below
it, for any other table with named columns. All of them raise only InputError.
"""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from vo2mask.errors import InputError
from vo2mask.reading.breaths import build_breaths
from vo2mask.reading.files import File, in_folder, in_zip, is_folder, on_disk
from vo2mask.reading.folders import Candidates, is_meta
from vo2mask.reading.mask import role_of
from vo2mask.reading.quantities import has_vo2
from vo2mask.reading.sheets import is_workbook, peek_header
from vo2mask.reading.table import Table, listed, read_table
from vo2mask.reading.times import Times, read_times
from vo2mask.recording import BreathTable, Recording

__all__ = ["Table", "Times", "read", "read_table", "read_times", "recording_or_table"]


def read(*paths: Path, columns: Mapping[str, str] | None = None) -> list[Recording | BreathTable]:
    """Each test among `paths`, in their order. The files of one recording count as one test."""
    tests: list[tuple[int, Recording | BreathTable]] = []
    loose: list[tuple[int, Path, str, File]] = []
    for place, path in enumerate(map(Path, paths)):
        if is_folder(path):
            tests.append((place, _folder(path)))
            continue
        file = on_disk(path)
        if file.is_zip() and not is_workbook(members := in_zip(file)):
            tests += [(place, recording) for recording in _zip(file, members)]
        elif isinstance(found := _role_or_breaths(file, columns), BreathTable):
            tests.append((place, found))
        elif not any(path.samefile(other) for _, other, _, _ in loose):
            loose.append((place, path, found, file))
    return [test for _, test in sorted(tests + _gather(loose), key=lambda pair: pair[0])]


def recording_or_table(path: Path) -> Recording | Table:
    """For a command that takes one recording, or else another instrument's table."""
    if not is_folder(path):
        file = on_disk(path)
        if not is_meta(file) and (not file.is_zip() or is_workbook(in_zip(file))):
            table = Table(file)
            if not (role_of(table.columns) and table.find("pressure_pa", "o2_percent")):
                return table
    recording, *others = read(path)
    if others or not isinstance(recording, Recording):
        raise InputError(f"{path} holds several recordings. Unpack it and give one folder.")
    return recording


def _folder(path: Path) -> Recording:
    candidates = Candidates(path.resolve().name, str(path)).fill_from(in_folder(path))
    if not candidates.has_samples():
        raise InputError(_no_recording(str(path)))
    return candidates.read()


def _zip(file: File, members: dict[str, list[File]]) -> list[Recording]:
    stem = PurePosixPath(file.name).stem
    folders = [
        Candidates(PurePosixPath(folder).name or stem, file.label).fill_from(files)
        for folder, files in sorted(members.items())
    ]
    if not (recordings := [folder.read() for folder in folders if folder.has_samples()]):
        raise InputError(_no_recording(file.label))
    return recordings


def _no_recording(label: str) -> str:
    return (
        f"{label} holds no recording. Give the folder that has pressure.csv and gas.csv in it, "
        "or the path of a breath table itself."
    )


def _role_or_breaths(file: File, columns: Mapping[str, str] | None) -> str | BreathTable:
    if is_meta(file):
        return "meta"
    if (header := peek_header(file)) and (role := role_of(header.columns)):
        return role
    table = Table(file, columns)
    if role := role_of(table.columns):
        return role
    if has_vo2(table):
        return build_breaths(table)
    raise InputError(
        f"{file.label} is neither part of a recording (timestamp_ms with pressure_pa or "
        "o2_percent) nor a breath table (time_s with vo2_ml_min). Its columns are "
        f"{listed(table.columns)}. Check the file, or rename its columns."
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
