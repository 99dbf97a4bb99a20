"""The latest readings and warnings, which the tasks share."""

from array import array

from micropython import const

from .wire import NAN

# Places in `readings`, in the order of SlowPacket and then ExtraPacket.
O2 = const(0)
CO2 = const(1)
CELSIUS = const(2)
HUMIDITY = const(3)
HPA = const(4)
WIDE_CO2 = const(5)
HEART = const(6)
POWER = const(7)
SPEED = const(8)


class State:
    def __init__(self) -> None:
        self.readings = array("f", [NAN] * 9)
        self.flags = 0

    def air_is_stale(self) -> bool:
        return self.readings[O2] < 20 or self.readings[CO2] > 2000

    def flag(self, bit: int, on: object = True) -> None:
        self.flags = self.flags | bit if on else self.flags & ~bit
