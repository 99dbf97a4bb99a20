"""Shows a crash that the mask could not carry on from."""

import asyncio

from .screen import GREY, RED, Screen


async def show(screen: Screen, cause: str) -> None:
    await screen.panel.start(False)
    screen.clear()
    screen.message("Crashed", cause, RED)
    screen.text("Run vo2mask doctor", 2, 119, GREY)
    await screen.paint(lambda: asyncio.sleep_ms(0))
