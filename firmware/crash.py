"""Keeps the last crash on flash, for `vo2mask doctor`."""

import io
import sys

from . import VERSION

PATH = "/crash.txt"
_MAX_CHARS = 700

_kept = False


def keep(error: Exception) -> str:
    """Print the traceback, store the first one of each boot, and return a line for the screen."""
    global _kept
    stream = io.StringIO()
    sys.print_exception(error, stream)
    text = stream.getvalue()[-_MAX_CHARS:]
    print(text)
    if not _kept:
        _kept = True
        try:
            with open(PATH, "w") as file:
                file.write("vo2mask %s\n%s" % (VERSION, text))
        except OSError:
            pass  # a full disk must not hide the cause from the screen
    lines = text.strip().split("\n")
    place = lines[-2].split("/")[-1].split(", in ")[0].replace('"', "") if lines[1:] else ""
    return "%s (%s)" % (lines[-1][:80], place)


def last() -> str | None:
    try:
        with open(PATH) as file:
            return file.read(2 * _MAX_CHARS)
    except (OSError, ValueError):
        return None
