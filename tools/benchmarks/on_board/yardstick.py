"""Two loops whose times on an ESP32 are published. Prints their microseconds a turn here."""

import asyncio
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

switches = 0


def _cpu_us() -> float:
    """Other programs on the machine do not add to this."""
    unix: Any = time
    return 1e6 * unix.clock()


def add_integers() -> float:
    total, began = 0, _cpu_us()
    for _ in range(2_000_000):
        total = total + 1
    return (_cpu_us() - began) / 2_000_000


async def _yielder() -> None:
    global switches
    while True:
        await asyncio.sleep_ms(0)
        switches += 1


async def switch_tasks() -> float:
    for _ in range(100):
        asyncio.create_task(_yielder())
    began = _cpu_us()
    await asyncio.sleep_ms(100)
    return (_cpu_us() - began) / switches


print(add_integers(), asyncio.run(switch_tasks()))
