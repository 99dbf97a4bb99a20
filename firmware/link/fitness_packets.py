"""Reads the standard packets of heart-rate straps, power meters, bikes and treadmills."""

import struct

from ..common.state import HEART, POWER, SPEED
from ..common.wire import NAN

FITNESS_MACHINE = 0x1826
HEART_RATE = 0x2A37
CYCLING_POWER = 0x2A63
BIKE = 0x2AD2
TREADMILL = 0x2ACD

_BIKE_FIELD_BYTES = (2, 2, 2, 2, 3, 2)  # what comes before power, by flag bit


def parse(characteristic: int, packet: bytes) -> tuple[int, float] | None:
    """Which reading the packet holds, and its value: NaN if doubtful, None if it has none."""
    if len(packet) < 2:
        return None
    flags = packet[0]
    if characteristic == HEART_RATE:
        off_skin = flags & 6 == 4
        return _field(HEART, "<H" if flags & 1 else "<B", packet, 1, 25, 0 if off_skin else 250)
    if characteristic == CYCLING_POWER:
        return _field(POWER, "<h", packet, 2, 0, 3000)
    flags ^= 1  # speed is there when its bit is clear
    if characteristic == TREADMILL:
        speed = _field(SPEED, "<H", packet, 2, 0, 5000) if flags & 1 else None
        return (SPEED, speed[1] / 100) if speed else None
    if not flags & 0x40:
        return None
    at = 2 + sum(size for bit, size in enumerate(_BIKE_FIELD_BYTES) if flags >> bit & 1)
    return _field(POWER, "<h", packet, at, 0, 3000)


def cadence(packet: bytes, otherwise: float) -> float:
    """In rpm, from an indoor bike's packet. It may leave that to its next one."""
    if len(packet) < 2 or not packet[0] & 4:
        return otherwise
    at = 2 + 2 * (not packet[0] & 1) + (packet[0] & 2)  # past the speed and the mean speed
    return struct.unpack_from("<H", packet, at)[0] / 2 if len(packet) >= at + 2 else otherwise


def _field(
    reading: int, layout: str, packet: bytes, at: int, low: int, high: int
) -> tuple[int, float] | None:
    if len(packet) < at + struct.calcsize(layout):
        return None
    value = struct.unpack_from(layout, packet, at)[0]
    return reading, value if low <= value <= high else NAN
