"""Loads and saves the settings. Saving does without their rules, which take much memory."""

import json
import os

from ..common.ondemand import open_file
from .settings import FORMAT, MAX_BYTES

_PATH = "/settings.json"


def load() -> "tuple[dict, str | None]":
    """The settings, and why the defaults stand in for them if the file is damaged."""
    from .settings import defaults, parse

    try:
        with open_file(_PATH, "rb") as file:
            return parse(file.read(min(os.stat(_PATH)[6], MAX_BYTES + 1))), None
    except OSError as error:
        return defaults(), None if error.errno == 2 else "unreadable"  # 2: never saved
    except ValueError as error:
        return defaults(), str(error) or "not text"


def save(settings: dict, over_damaged: bool) -> None:
    """littlefs renames atomically, so a power cut leaves the old file or the new one."""
    with open_file(_PATH + ".new", "w") as file:
        file.write('{"format": %d' % FORMAT)
        for name in settings:
            file.write(',\n "%s": %s' % (name, json.dumps(settings[name])))
        file.write("}\n")
    if over_damaged:
        os.rename(_PATH, _PATH + ".damaged")  # it may hold the only copy of a calibration
    os.rename(_PATH + ".new", _PATH)
