"""The results of the last guided tests, oldest first, and whose they are.

The file is a chunk of RESULT packets, then a chunk with each wearer's age and sex. Format 1 ends
after the first chunk, and its wearers are unknown.
"""

import os
import struct

from micropython import const

from ..common import framing, physics, wire
from ..common.ondemand import open_file

_PATH = "/results.bin"
_KEPT = const(20)
_PACKET_BYTES = const(20)
_WEARER_BYTES = const(2)  # years and sex, with 0 for unknown
_SEXES = (None, "male", "female")
_SAME_KG = const(3)
_SAME_YEARS = const(1)  # a birthday may have passed


def likely(vo2: float, advice: int) -> float:
    """With the allowance for the calibrations that the mask lacked."""
    if not advice & wire.UNCALIBRATED:
        return vo2
    return vo2 * physics.likely_share(bool(advice & wire.HAS_MIXTURE), bool(advice & wire.HAS_BAG))


def _payload(kind: int, data: bytes) -> bytes:
    """Of the chunk that `data` starts with, or nothing if it is damaged."""
    end = 4 + int.from_bytes(data[2:4], "little")
    payload = data[4:end]
    return payload if data[end : end + 4] == framing.chunk_parts(kind, [payload])[-1] else b""


def read() -> tuple[bytes, bytes]:
    """The packets and their wearers. None, if the file is lost: each is also in its own test."""
    try:
        with open_file(_PATH, "rb") as file:
            data = file.read(_KEPT * (_PACKET_BYTES + _WEARER_BYTES) + 16)
    except OSError:
        return b"", b""
    packets = _payload(framing.RESULT, data)
    wearers = _payload(framing.WEARERS, data[len(packets) + 8 :])
    size = len(packets) // _PACKET_BYTES * _WEARER_BYTES
    return packets, wearers if len(wearers) == size else bytes(size)


def _wearer(settings: dict) -> bytes:
    return bytes((int(settings["age"] or 0), _SEXES.index(settings["sex"])))


def last_ml_min(protocol: int, settings: dict) -> float:
    """The likely VO2 of the newest sound result whose age, sex and mass all agree, or else 0."""
    packets, wearers = read()
    (age, sex), kg = _wearer(settings), settings["mass_kg"]
    for at in reversed(range(len(wearers) // _WEARER_BYTES if age and sex and kg else 0)):
        row = struct.unpack_from("<8h", packets, at * _PACKET_BYTES + 4)
        _, its_protocol, vo2, centi_kg, _, _, _, advice = row
        its_age, its_sex = struct.unpack_from("BB", wearers, at * _WEARER_BYTES)
        alike = abs(its_age - age) <= _SAME_YEARS and abs(centi_kg / 100 - kg) <= _SAME_KG
        sound = vo2 > 0 and not advice & (wire.DOUBTS | wire.MADE_UP)
        if its_protocol == protocol and its_sex == sex and alike and sound:
            return likely(vo2, advice)
    return 0


def add(packet: bytes, settings: dict) -> None:
    """littlefs renames atomically, so a power cut leaves the old list or the new one."""
    packets, wearers = read()
    parts = framing.chunk_parts(framing.RESULT, [packets[(1 - _KEPT) * _PACKET_BYTES :], packet])
    wearers = wearers[(1 - _KEPT) * _WEARER_BYTES :] + _wearer(settings)
    try:
        with open_file(_PATH + ".new", "wb") as file:
            for part in parts + framing.chunk_parts(framing.WEARERS, [wearers]):
                file.write(part)
        os.rename(_PATH + ".new", _PATH)
    except OSError:
        pass  # a full disk must not keep the result from the screen
