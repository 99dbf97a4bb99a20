"""Memory for what is needed only now and then: a module (see on_demand.txt) or an open file.

An open file needs 1.1 KB in one piece, and so does each import. Small objects soon leave no such
stretch, however much is free in all. So the last file is kept after it has been closed, and is let
go only as the next one needs its place.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_kept: list = [None, None]


def open_file(path: str, mode: str, for_long: bool = False) -> "Any":
    """A file that stays open `for_long` has a place of its own."""
    if "r" in mode:
        os.stat(path)  # a file that is missing must not cost the place
    _kept[for_long] = None
    try:
        _kept[for_long] = open(path, mode)
    except MemoryError:  # the last file is still in use
        _kept[not for_long] = None
        _kept[for_long] = open(path, mode)
    return _kept[for_long]


def keep_place(file: object) -> None:
    """For a file that was open across other work, which may have let go of it."""
    if None in _kept:
        _kept[_kept.index(None)] = file


class Modules:
    """A file system that shows only the compiled firmware, so that imports use `open_file` too."""

    def mount(self, *options: object) -> None:
        pass

    umount = mount

    def stat(self, name: str) -> tuple:
        if not name.endswith(".mpy"):
            raise OSError(2)  # ENOENT, with no slow look-up in flash
        return os.stat("/firmware" + name)

    def open(self, name: str, mode: str) -> "Any":
        return open_file("/firmware" + name, mode)


def forget(*names: str) -> None:
    """Unload modules by file name. What is still in use lives on until it is not.

    The build makes each a top-level module, whatever its folder.
    """
    for name in names:
        sys.modules.pop(name, None)
