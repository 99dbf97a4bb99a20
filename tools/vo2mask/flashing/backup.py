"""Carries a board's files across a change of MicroPython that would lose them.

Up to 1.25 the file system is 2 MB. From 1.26 it fills the chip, and littlefs does not mount a
file system of another size. The copy waits on disk, so an interrupted `flash` can be run again.
"""

import shutil
from datetime import datetime
from pathlib import Path

import platformdirs

from vo2mask.errors import Vo2maskError
from vo2mask.flashing.board import Board, mpremote, verification

_FILLS_THE_CHIP = (1, 26)
_FIRMWARE = {"firmware", "staged", "boot.py", "main.py"}
_SLOWEST_S = 3 * 3600


def _home() -> Path:
    return platformdirs.user_data_path("vo2mask") / "backups"


def _folder(board: Board) -> Path:
    return _home() / "".join(filter(str.isalnum, board.identity))


def _names(board: Board) -> list[str]:
    """Everything but our own firmware, which is about to be replaced."""
    return sorted(set(board.names) - (_FIRMWARE if "firmware" in board.names else set()))


def _verify(port: str, folder: Path) -> None:
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    mpremote(port, "exec", verification(files))


def at_risk(board: Board, new_version: tuple[int, int] | None) -> bool:
    same_size = new_version and (board.version < _FILLS_THE_CHIP) == (
        new_version < _FILLS_THE_CHIP
    )
    return board.has_file_system and bool(_names(board)) and not same_size


def waiting(board: Board) -> bool:
    """Whether this board's files were saved, and have not been put back yet."""
    return _folder(board).is_dir()


def save(port: str, board: Board) -> Path:
    folder = _folder(board)
    draft = folder.with_suffix(".draft")
    try:
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        names = (f":{name}" for name in _names(board))
        mpremote(port, "fs", "cp", "-r", *names, ".", cwd=draft, timeout_s=_SLOWEST_S)
        _verify(port, draft)
        if waiting(board):
            retire(board)
        return draft.rename(folder)
    except OSError as error:
        raise Vo2maskError(
            f"Cannot save the board's files in {folder} ({error.strerror}). It was left as it is."
        ) from error


def restore(port: str, board: Board) -> None:
    folder = _folder(board)
    names = (f"./{path.name}" for path in sorted(folder.iterdir()))
    try:
        mpremote(port, "fs", "cp", "-r", *names, ":", cwd=folder, timeout_s=_SLOWEST_S)
        _verify(port, folder)
    except Vo2maskError as error:
        raise Vo2maskError(f"{error} The board's files are safe in {folder}.") from error


def retire(board: Board) -> None:
    """The copy stays on disk under a dated name, and is never put back again."""
    folder = _folder(board)
    folder.rename(f"{folder}-{datetime.now():%Y-%m-%d_%H-%M-%S-%f}")
