"""`time` on the virtual clock. Ticks wrap at 2^30, as on the ESP32."""

import pipe
from requests_table import IDLE

_MASK = 0x3FFFFFFF
_HALF = 0x20000000


def ticks_ms() -> int:
    return pipe.now_us // 1000 & _MASK


def ticks_us() -> int:
    return pipe.now_us & _MASK


def ticks_diff(ticks1: int, ticks2: int) -> int:
    return ((ticks1 - ticks2 + _HALF) & _MASK) - _HALF


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) & _MASK


def sleep_ms(ms: int) -> None:
    end = pipe.now_us + 1000 * ms
    while pipe.now_us < end:
        pipe.now_us = min(end, pipe.now_us + 10_000)
        pipe.ask(IDLE)


def sleep(seconds: float) -> None:
    sleep_ms(int(1000 * seconds))
