"""`time` on the virtual clock. Ticks wrap at 2^30, as on the ESP32."""

import pipe
from requests_table import IDLE

_MASK = 0x3FFFFFFF
_HALF = 0x20000000


def ticks_ms() -> int:
    return ticks_add(pipe.tick_ms, pipe.now_us // 1000)


def ticks_us() -> int:
    return ticks_add(pipe.tick_us, pipe.now_us)


def ticks_diff(ticks1: int, ticks2: int) -> int:
    return ((ticks1 - ticks2) & _MASK ^ _HALF) - _HALF


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks - _HALF + delta) & _MASK ^ _HALF  # the plain sum could pass 30 bits


def sleep_ms(ms: int) -> None:
    while ms > 0:
        pipe.now_us += 1000 * min(ms, 10)
        ms -= 10
        pipe.ask(IDLE)


def sleep(seconds: float) -> None:
    sleep_ms(int(1000 * seconds))
