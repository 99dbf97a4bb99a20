"""Compiles the firmware. The board has too little memory to compile it for itself."""

import functools
import itertools
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mpy_cross

from vo2mask.board_files import ROOT
from vo2mask.errors import Vo2maskError
from vo2mask.flashing.linker import Linked, link


@functools.cache
def compiled_files(line_numbers: bool = False) -> dict[str, bytes]:
    """Everything that goes on the board, by its path there. Line numbers take 3 KB of its heap."""
    files = {name: (ROOT / name).read_bytes() for name in ("boot.py", "main.py")}
    for font in sorted(ROOT.glob("firmware/fonts/*.bin")):
        files[font.relative_to(ROOT).as_posix()] = font.read_bytes()
    sources = {
        path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(ROOT.glob("firmware/**/*.py"))
    }
    origins: list[str] = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, linked in link(sources, _on_demand()).items():
            compiled = compile_module(name, linked, Path(scratch), line_numbers)
            files[name.removesuffix(".py") + ".mpy"] = compiled
            origins += _line_table(Path(name).stem, linked)
    if line_numbers:
        files["firmware/lines.txt"] = "".join(origins).encode()
    return files


def _on_demand() -> list[str]:
    lines = (ROOT / "firmware" / "on_demand.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def _line_table(name: str, linked: Linked) -> Iterator[str]:
    """Rows of: linked file, first line there, source file, and the source line of each line."""
    for path, group in itertools.groupby(sorted(linked.origins), lambda at: linked.origins[at][0]):
        lines = list(group)
        numbers = (linked.origins.get(at, ("", 0))[1] for at in range(lines[0], lines[-1] + 1))
        yield f"{name} {lines[0]} {path} {','.join(map(str, numbers))}\n"


def compile_module(name: str, linked: Linked, scratch: Path, line_numbers: bool = True) -> bytes:
    path = scratch / Path(name).name
    path.write_text(linked.source, encoding="utf-8")
    options = "-O0" if line_numbers else "-O3", "-s", path.stem
    process = mpy_cross.run(*options, path.name, cwd=scratch, stderr=subprocess.PIPE)
    complaint = process.communicate()[1].decode(errors="replace").strip()
    if process.returncode:
        cause = complaint.rpartition("\n")[2]
        line = int(found[1]) if (found := re.search(r"line (\d+)", complaint)) else 0
        if earlier := [at for at in linked.origins if at <= line]:
            name = "firmware/{}:{}".format(*linked.origins[max(earlier)])
        raise Vo2maskError(f"{name} does not compile: {cause}")
    return path.with_suffix(".mpy").read_bytes()
