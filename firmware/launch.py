"""Starts the mask in a safe order, and shows what went wrong if it cannot run."""

import asyncio
import gc

import bluetooth

from . import crash, watchdog


def run() -> None:
    screen = None
    try:
        # The radio goes first: started short of memory, it crashes older MicroPython.
        ble = bluetooth.BLE()
        ble.active(True)
        from .screen import Screen

        screen = Screen()  # the one large buffer, taken while the heap is still whole
        gc.collect()
        from .app import App

        asyncio.run(App(ble, screen).run())
    except Exception as error:
        gc.collect()
        cause = crash.keep(error)
        from .screen import Screen

        asyncio.new_event_loop()  # forgets the tasks of the failed run
        asyncio.run((screen or Screen()).fatal(cause))
    finally:
        watchdog.relax()  # also after Ctrl-C, which is how mpremote arrives
