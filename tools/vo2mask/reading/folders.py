"""Which files make up a recording."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from vo2mask.errors import InputError, Notice
from vo2mask.reading.files import File
from vo2mask.reading.mask import COLUMNS, READINGS, build_recording, role_of
from vo2mask.reading.meta import read_meta
from vo2mask.reading.sheets import peek_header
from vo2mask.reading.table import Table
from vo2mask.recording import Meta, Recording

# Hidden files, editors' leftovers, and files that are half written.
_IGNORED = re.compile(r"^[.~]|(~|\.(tmp|part|bak|html?|png|json))$", re.I)
_META = re.compile(r"meta\b.*\.json", re.I)


@dataclass
class Candidates:
    """The files that could fill each role: pressure, gas, extras, guide and meta."""

    name: str
    label: str
    files: dict[str, list[File]] = field(default_factory=dict)
    unknown: list[File] = field(default_factory=list)

    def add(self, role: str, file: File) -> None:
        self.files.setdefault(role, []).append(file)

    def fill_from(self, files: Iterable[File]) -> "Candidates":
        """Adds those of `files` whose role has no file yet."""
        taken = set(self.files)
        for file in files:
            role = peek_role(file)
            if role and role not in taken:
                self.add(role, file)
            elif not role and re.fullmatch(r"(pressure|gas|extras|guide)\.csv", file.name, re.I):
                self.unknown.append(file)
        return self

    def has_samples(self) -> bool:
        return bool(self.unknown) or any(role in READINGS for role in self.files)

    def read(self) -> Recording:
        for role, files in self.files.items():
            if len(files) > 1:
                raise InputError(
                    f"{self.label}: {' and '.join(file.name for file in files[:5])} could each "
                    f"be the {role} file. Move all but one away, or give the paths of the files "
                    "of one test."
                )
        meta = read_meta(self.files["meta"][0]) if "meta" in self.files else Meta()
        for role in ("pressure",) if meta.mode == "spirometry" else ("pressure", "gas"):
            if role not in self.files:
                raise InputError(self._missing(role))
        tables = {role: Table(self.files[role][0]) for role in COLUMNS if role in self.files}
        recording = build_recording(self.name, self.label, tables, meta)
        left_out = (
            Notice("file_left_out", f"{file.name} is empty or lacks its header, and was left out.")
            for file in self.unknown
        )
        return replace(recording, warnings=(*left_out, *recording.warnings))

    def _missing(self, role: str) -> str:
        header = ",".join(["timestamp", "timestamp_ms", *READINGS[role]])
        for file in self.unknown:
            if file.name.lower() == f"{role}.csv":
                return f"{file.label} is empty or lacks a column. Its header should be {header}"
        return (
            f"{self.label}: the recording's {role} file is missing. Put {role}.csv (with the "
            f"header {header}) in the same folder, or give its path too."
        )


def is_meta(file: File) -> bool:
    return bool(_META.fullmatch(file.name))


def peek_role(file: File) -> str | None:
    if is_meta(file):
        return "meta"
    if _IGNORED.search(file.name):
        return None
    try:
        header = peek_header(file)
    except InputError:
        if file.name.lower().endswith(".csv"):
            raise
        return None  # a locked file that has nothing to do with us
    return role_of(header.columns) if header else None
