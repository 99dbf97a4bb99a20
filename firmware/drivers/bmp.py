"""Register access for Bosch's barometers."""

from . import faults
from .bus import Bus
from .faults import SensorError


def registers(bus: Bus, address: int, first: int, size: int) -> bytearray:
    """Read twice and compare, since there is no checksum."""
    copies = bytearray(size), bytearray(size)
    for copy in copies:
        bus.write(address, bytes((first,)))
        bus.read(address, copy)
    if copies[0] != copies[1]:
        raise SensorError(faults.GARBLED)
    return copies[0]


def plausible(pa: float) -> tuple[float, ...]:
    """The reading in hPa, if it is within the chips' range."""
    if not 30_000 <= pa <= 110_000:
        raise SensorError(faults.IMPLAUSIBLE)
    return (pa / 100,)
