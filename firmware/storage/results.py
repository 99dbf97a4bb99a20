"""The results of the last guided tests: one chunk of RESULT packets, oldest first."""

import os
import struct

from micropython import const

from ..common import framing

_PATH = "/results.bin"
_PACKET_BYTES = const(20)
_KEPT_BYTES = const(400)


def packets() -> bytes:
    """None of them, if the file is missing or damaged. Each is also in its stored test."""
    try:
        with open(_PATH, "rb") as file:
            chunk = file.read(_KEPT_BYTES + 8)
    except OSError:
        return b""
    payload = chunk[4:-4]
    return payload if chunk[-4:] == framing.chunk_parts(framing.RESULT, [payload])[-1] else b""


def rows() -> list[tuple]:
    """Each result's int16s."""
    data = packets()
    return [struct.unpack_from("<8h", data, at + 4) for at in range(0, len(data), _PACKET_BYTES)]


def add(packet: bytes) -> None:
    """littlefs renames atomically, so a power cut leaves the old list or the new one."""
    parts = framing.chunk_parts(framing.RESULT, [packets()[_PACKET_BYTES - _KEPT_BYTES :], packet])
    try:
        with open(_PATH + ".new", "wb") as file:
            for part in parts:
                file.write(part)
        os.rename(_PATH + ".new", _PATH)
    except OSError:
        pass  # a full disk must not keep the result from the screen
