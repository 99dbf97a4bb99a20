"""Keeps the last crash on flash, for `vo2mask doctor`."""

import io
import sys

from .. import VERSION
from ..common.ondemand import open_file

PATH = "/crash.txt"
_MAX_CHARS = 400
_LINES = 6


def _in_source(line: str) -> str:
    """A traceback's place in the source, or its function if the build has no line numbers."""
    words = line.split()
    if len(words) < 4 or words[0] != "File":
        return line
    name, number = words[1].strip('",'), int(words[3].strip(","))
    try:
        with open_file("/firmware/lines.txt", "r") as table:
            for row in table:
                linked, first, source, lines = row.split()
                at = number - int(first)
                if linked == name and 0 <= at <= lines.count(","):
                    return "%s:%s" % (source, lines.split(",", at + 1)[at])
    except (OSError, MemoryError):
        pass
    return "%s in %s" % (words[-1], name)


def keep(error: Exception) -> str:
    """Print the traceback, store it, and return its cause and place for the screen."""
    stream = io.StringIO()
    sys.print_exception(error, stream)
    lines = [_in_source(line) for line in stream.getvalue().strip().split("\n")[1:][-_LINES:]]
    text = "vo2mask %s crashed\n%s" % (VERSION, "\n".join(lines)[:_MAX_CHARS])
    print(text)
    try:
        if text != last():  # a crash that repeats must not wear the flash out
            with open_file(PATH, "w") as file:
                file.write(text)
    except OSError:
        pass  # a full disk must not hide the cause from the screen
    return " at ".join([line[:70] for line in reversed(lines[-2:])])


def last() -> str | None:
    try:
        with open_file(PATH, "r") as file:
            return file.read(_MAX_CHARS + 50)
    except (OSError, ValueError):
        return None
