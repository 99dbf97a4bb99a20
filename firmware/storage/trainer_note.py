"""Says which trainer may still be loaded, and its easy load. In flash, it outlives a power cut."""

import os
import struct

from micropython import const

from ..common.ondemand import open_file

_PATH = "/trainer.bin"
_FORMAT = const(1)
_LAYOUT = "<BH9s"  # format, watts, the setting's mark and the address
_BYTES = const(12)


def read(mark: bytes) -> tuple[int, bytes]:
    """The watts and the address, or 0 and nothing if the trainer of this setting is not noted."""
    try:
        with open_file(_PATH, "rb") as file:
            note = file.read(_BYTES)
    except OSError:
        return 0, b""
    if len(note) < _BYTES or note[0] != _FORMAT or note[3:5] != mark:
        return 0, b""
    return struct.unpack(_LAYOUT, note)[1], note[5:]


def write(easy_w: int, device: bytes) -> bool:
    """0 W removes the note. One that stays by mistake only sets the easy load once more."""
    try:
        if easy_w:
            with open_file(_PATH, "wb") as file:
                file.write(struct.pack(_LAYOUT, _FORMAT, easy_w, device))
        else:
            os.remove(_PATH)
    except (OSError, MemoryError):
        return not easy_w
    return True
