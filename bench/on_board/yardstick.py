"""Two loops whose times on an ESP32 are published. Prints their microseconds a turn here."""

import asyncio
import time

switches = 0


def add_integers() -> float:
    total, began = 0, time.ticks_us()
    for _ in range(200_000):
        total = total + 1
    return time.ticks_diff(time.ticks_us(), began) / 200_000


async def _yielder() -> None:
    global switches
    while True:
        await asyncio.sleep_ms(0)
        switches += 1


async def switch_tasks() -> float:
    for _ in range(100):
        asyncio.create_task(_yielder())
    await asyncio.sleep_ms(100)
    return 100_000 / switches


print(add_integers(), asyncio.run(switch_tasks()))
