"""Where a report goes when the user names no folder."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path


def near(source: Path) -> list[Path]:
    """With the input if that can be written to, else in the working folder."""
    whole = source.resolve()
    name = f"{whole.name if whole.is_dir() else whole.stem}-report"
    return [source if whole.is_dir() else source.parent / name, Path(name)]


def write(into: Callable[[Path], Path], out: Path | None, usual: Sequence[Path]) -> Path:
    """Into `out`, else the first usual folder that will take it, else a temporary one."""
    from vo2mask.report.files import UnwritableError

    if out is None:
        for folder in usual:
            with suppress(UnwritableError):
                return into(folder)
        out = Path(tempfile.mkdtemp(prefix="vo2mask-report-"))
    return into(out)
