"""The part of the ESP32's `machine` that the firmware uses. It refuses what the real one does.

An argument that the real module takes only by position starts with an underscore here.
"""

import heap
import pipe
from remote import call
from requests_table import (
    ADC_READ,
    FEED,
    I2C_READ,
    I2C_SETUP,
    I2C_WRITE,
    IN,
    OPEN_DRAIN,
    OUT,
    PIN_SETUP,
    PIN_WRITE,
    PULL_DOWN,
    PULL_UP,
    SPI_WRITE,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HARD_RESET = 2
DEEPSLEEP_RESET = 4

_NO_SUCH_PINS = (24, 28, 29, 30, 31)
_KEEP = -1


class Pin:
    IN = IN
    OUT = OUT
    OPEN_DRAIN = OPEN_DRAIN
    PULL_DOWN = PULL_DOWN
    PULL_UP = PULL_UP

    def __init__(
        self,
        _id: int,
        mode: int = _KEEP,
        pull: Any = _KEEP,
        *,
        value: Any = None,
        hold: Any = None,
    ) -> None:
        if type(_id) is not int or not 0 <= _id <= 39 or _id in _NO_SUCH_PINS:
            raise ValueError("invalid pin")
        self.number = _id
        if mode != _KEEP:
            self.init(mode, pull, value=value)
        if hold is not None:
            call("hold", _id, hold)

    def init(self, mode: int = _KEEP, pull: Any = _KEEP, *, value: Any = None) -> None:
        if self.number >= 34 and mode in (self.OUT, self.OPEN_DRAIN):
            raise ValueError("pin can only be input")
        if value is not None:
            self.value(value)
        pipe.ask(PIN_SETUP, self.number, mode, pull or 0)

    def value(self, _x: Any = None) -> Any:
        if _x is not None:
            pipe.tell(PIN_WRITE, self.number, 1 if _x else 0)
            pipe.levels = -1
            return None
        return pipe.level(self.number)


def _number(pin: Any) -> int:
    return pin.number if isinstance(pin, Pin) else Pin(pin).number


class SoftI2C:
    def __init__(self, scl: Any, sda: Any, *, freq: int = 400_000, timeout: int = 50_000) -> None:
        self._bus = pipe.ask(I2C_SETUP, _number(scl) << 8 | _number(sda), freq, timeout)

    def writeto(self, _addr: int, _buf: Any, _stop: bool = True) -> int:
        return self._checked(pipe.ask(I2C_WRITE, _addr, 1 if _stop else 0, 0, _buf))

    def readfrom_into(self, _addr: int, _buf: Any, _stop: bool = True) -> None:
        if not isinstance(_buf, (bytearray, memoryview)):
            raise TypeError("object with buffer protocol required")
        self._checked(pipe.ask(I2C_READ, _addr, 1 if _stop else 0, len(_buf), b"", _buf))

    def _checked(self, result: int) -> int:
        if result < 0:
            raise OSError(-result)
        return result


class SPI:
    def __init__(
        self,
        _id: int,
        baudrate: int = 500_000,
        *,
        polarity: int = 0,
        phase: int = 0,
        sck: Any = 18,
        mosi: Any = 23,
        miso: Any = 19,
    ) -> None:
        heap.limit()
        pins = [None if pin is None else _number(pin) for pin in (sck, mosi, miso)]
        self._hz = call("spi_setup", _id, baudrate, polarity << 1 | phase, *pins)

    def write(self, _buf: Any) -> None:
        pipe.tell(SPI_WRITE, 0, 0, 0, _buf)
        pipe.now_us += 40 + len(_buf) * 8000 // (self._hz // 1000)


class ADC:
    ATTN_11DB = 3

    def __init__(self, _id: Any, *, atten: int = ATTN_11DB) -> None:
        self._number = _number(_id)
        self._atten = atten
        if not (32 <= self._number <= 39 or self._number in (0, 2, 4, 12, 13, 14, 15, 25, 26, 27)):
            raise ValueError("invalid pin")

    def read_uv(self) -> int:
        microvolts = pipe.ask(ADC_READ, self._number, self._atten)
        if microvolts < 0:
            raise OSError(microvolts, "ESP_ERR_INVALID_STATE")
        return microvolts

    def read_u16(self) -> int:
        return pipe.ask(ADC_READ, self._number, self._atten, 1)


class WDT:
    def __init__(self, *, id: int = 0, timeout: int = 5000) -> None:
        if id != 0:
            raise ValueError
        if timeout <= 0:
            raise ValueError("WDT timeout too short")
        pipe.tell(FEED, timeout)

    def feed(self) -> None:
        pipe.tell(FEED)


class RTC:
    def memory(self, _data: Any = None) -> Any:
        if _data is not None and len(_data) > 2048:
            raise ValueError("buffer too long")
        return call("rtc_memory", _data)


def freq(_hz: int | None = None) -> Any:
    if _hz not in (None, 20_000_000, 40_000_000, 80_000_000, 160_000_000, 240_000_000):
        raise ValueError("frequency must be 20MHz, 40MHz, 80Mhz, 160MHz or 240MHz")
    return call("cpu_hz", _hz)


def unique_id() -> bytes:
    return call("unique_id")


def reset_cause() -> int:
    return call("reset_cause")


def reset() -> None:
    call("reset")


def deepsleep() -> None:
    call("deep_sleep")
