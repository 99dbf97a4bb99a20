"""Compiles the firmware. The board has too little memory to compile it for itself."""

import functools
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from vo2mask.board_files import ROOT
from vo2mask.errors import Vo2maskError


@functools.cache
def compiled_files() -> dict[str, bytes]:
    """Everything that goes on the board, by its path there."""
    files = {name: (ROOT / name).read_bytes() for name in ("boot.py", "main.py")}
    for font in sorted(ROOT.glob("firmware/fonts/*.bin")):
        files[font.relative_to(ROOT).as_posix()] = font.read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        for source in sorted(ROOT.glob("firmware/**/*.py")):
            name = source.relative_to(ROOT).as_posix()
            files[name.removesuffix(".py") + ".mpy"] = _compile(source, Path(scratch) / "out.mpy")
    return files


def _compile(source: Path, target: Path) -> bytes:
    process = mpy_cross.run("-s", source.name, "-o", str(target), str(source), stderr=subprocess.PIPE)
    complaint = process.communicate()[1]
    if process.returncode:
        raise Vo2maskError(f"{source} does not compile:\n{complaint.decode(errors='replace')}")
    return target.read_bytes()
