"""What Bosch's barometers share."""

from . import faults
from .bus import Bus
from .faults import SensorError


def registers(bus: Bus, address: int, first: int, size: int) -> bytearray:
    """There is no checksum, and noise can spoil two reads alike, so three must agree."""
    copies = bytearray(size), bytearray(size), bytearray(size)
    for copy in copies:
        bus.write(address, bytes((first,)))
        bus.read(address, copy)
    if not copies[0] == copies[1] == copies[2]:
        raise SensorError(faults.GARBLED)
    return copies[0]


def plausible(pa: float) -> tuple[float, ...]:
    """The reading in hPa, if it is within the chips' range."""
    if not 30_000 <= pa <= 110_000:
        raise SensorError(faults.IMPLAUSIBLE)
    return (pa / 100,)


class Barometer:
    def __init__(self, bus: Bus, address: int, identity: str) -> None:
        self._bus = bus
        self._address = address
        self.identity = identity

    def _send(self, register_and_value: bytes) -> None:
        self._bus.write(self._address, register_and_value)

    def _registers(self, first: int, size: int) -> bytearray:
        return registers(self._bus, self._address, first, size)
