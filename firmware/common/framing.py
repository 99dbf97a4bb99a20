"""Checksummed framing, shared with the desktop: chunks for stored data, lines for USB."""

import binascii
import json
import struct

# A chunk is CHUNK_HEAD, the payload, and a CRC-32 of both. A stored test is a row of chunks.
LOG_FORMAT = 1
CHUNK_MARK = 0xA5
CHUNK_HEAD = "<BBH"  # mark, kind, payload bytes
JSON = 1
SAMPLES = 2  # SAMPLES_HEAD, an int16 root a pressure sample, then nine int16s each 2 s
END = 3  # the test was closed properly
TABLE = 4
GUIDE = 5  # GUIDE packets
RESULT = 6  # RESULT packets
WEARERS = 7  # in the list of results only
SAMPLES_HEAD = "<IBHI"  # first pressure's time, its period, their count, first slow row's time
_PART_BYTES = 64


def chunk_parts(kind: int, parts: list[bytes | bytearray]) -> list[bytes | bytearray]:
    """Adds the head and the checksum, and joins nothing: a long stretch of heap is hard to get."""
    parts.insert(0, struct.pack(CHUNK_HEAD, CHUNK_MARK, kind, sum(map(len, parts))))
    checksum = 0
    for part in parts:
        checksum = binascii.crc32(part, checksum)
    parts.append(struct.pack("<I", checksum))
    return parts


def _add_json(parts: list, lead: str, value: object) -> None:
    if isinstance(value, dict) and value:
        opening = lead + "{"
        for key in value:
            _add_json(parts, '%s"%s":' % (opening, key), value[key])
            opening = ","
        parts[-1] += b"}"
    elif len(parts[-1]) < _PART_BYTES:
        parts[-1] += (lead + json.dumps(value)).encode()
    else:
        parts.append((lead + json.dumps(value)).encode())


def json_parts(facts: dict) -> list[bytes | bytearray]:
    """A JSON chunk, in short parts."""
    parts: list[bytes | bytearray] = [b""]
    _add_json(parts, "", facts)
    return chunk_parts(JSON, parts)


def to_line(channel: int, packet: bytes | bytearray) -> bytes:
    """Text, because a raw 0x03 would be Ctrl-C. Ends in a newline."""
    body = bytes((channel,)) + packet
    return b"@" + binascii.b2a_base64(body + struct.pack("<H", binascii.crc32(body) & 0xFFFF))


def from_line(line: bytes) -> tuple[int, bytes] | None:
    """The channel and packet, or None for any other or any damaged line."""
    if line[:1] != b"@":
        return None
    try:
        body = binascii.a2b_base64(line[1:])
    except ValueError:
        return None
    if len(body) < 3 or struct.pack("<H", binascii.crc32(body[:-2]) & 0xFFFF) != body[-2:]:
        return None
    return body[0], body[1:-2]
