"""The shared I2C bus: checked transfers, line diagnosis and recovery.

It is SoftI2C because the ESP32's peripheral gives up after 13 ms of clock stretching, and the
SCD30 stretches for up to 150 ms. Every transfer blocks, and ends with a STOP.
"""

import time

from machine import Pin, SoftI2C
from micropython import const

from . import faults
from .faults import SensorError

_CLOCK_HZ = const(50_000)
_STRETCH_US = const(200_000)


class Bus:
    def __init__(self, sda: int, scl: int) -> None:
        self._sda = Pin(sda)
        self._scl = Pin(scl)
        self._i2c: SoftI2C | None = None
        self.fault: str | None = None
        self.longest_ms = 0
        self.inspect()

    def inspect(self) -> None:
        """Look at the lines, free them if possible, and set `fault`."""
        sda, scl = self._sda, self._scl
        # Only a proper resistor wins against the ESP32's 45 kOhm pull-down. The SCD30's own
        # 45 kOhm pull-ups do not, though they make an idle line look fine.
        sda.init(Pin.IN, Pin.PULL_DOWN)
        scl.init(Pin.IN, Pin.PULL_DOWN)
        pulled_up = sda.value() and scl.value()
        scl.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        sda.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        held = not (scl.value() and sda.value())
        for _ in range(9):  # a chip that stopped in mid-byte lets go within nine clocks
            if sda.value():
                break
            scl.value(0)
            scl.value(1)
        self._i2c = None
        if not scl.value():
            self.fault = faults.SCL_LOW
        elif not sda.value():
            self.fault = faults.SDA_LOW
        else:
            self.fault = None if pulled_up or held else faults.NO_PULL_UPS
            self._i2c = SoftI2C(scl, sda, freq=_CLOCK_HZ, timeout=_STRETCH_US)  # sends a STOP

    def write(self, address: int, data: bytes) -> None:
        self._transfer(address, data, None)

    def read(self, address: int, buffer: bytearray) -> None:
        self._transfer(address, b"", buffer)

    def answers(self, address: int) -> bool:
        try:
            self.write(address, b"")
        except SensorError:
            return False
        return True

    def _transfer(self, address: int, data: bytes, buffer: bytearray | None) -> None:
        if self._i2c is None:  # on a held clock each attempt would block for the whole timeout
            raise SensorError(self.fault)
        began = time.ticks_ms()
        try:
            if buffer is not None:
                self._i2c.readfrom_into(address, buffer)
            elif self._i2c.writeto(address, data) != len(data):  # a data NACK raises nothing
                raise SensorError(faults.GARBLED)
        except OSError:
            raise SensorError(faults.ABSENT)
        finally:
            self.longest_ms = max(self.longest_ms, time.ticks_diff(time.ticks_ms(), began))
        if not self._sda.value():  # a held data line acknowledges everything and reads zeros
            raise SensorError(faults.SDA_LOW)
