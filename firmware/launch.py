"""Starts the mask in a safe order, and shows what went wrong if it cannot run."""

import asyncio
import gc
import sys

import bluetooth
import vfs

from .common.ondemand import Modules, forget, open_file
from .drivers import watchdog
from .storage import rtc_notes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .app import App
    from .ui.screen import Screen

_MODULES = "/mpy"  # those that load on demand


def run() -> None:
    """Each stage of the start is loaded, run and forgotten in turn. Tasks outlive their stage."""
    screen = app = None
    load_owed = False
    usual_path = sys.path[:]
    vfs.mount(Modules(), _MODULES)  # type: ignore[arg-type]
    sys.path[:] = [_MODULES, ".frozen"]
    try:
        # The radio goes first: started short of memory, it crashes older MicroPython.
        ble = bluetooth.BLE()
        ble.active(True)
        _foothold = _enlarge_heap()  # kept for as long as the mask runs
        # Collecting often keeps what lives on packed at the bottom of the heap, which then
        # neither fragments nor grows into the radio's memory.
        gc.threshold(2048)
        screen = _screen()  # the large buffers, taken while the heap is still whole
        open_file("/firmware/launch.mpy", "rb", for_long=True).close()  # the place for a log
        settings, damage = _settings()
        app = _assemble(ble, screen, settings)
        gc.threshold(-1)  # it also counts short-lived call frames; the app collects by the clock
        asyncio.run(app.mask.resume())
        _check(app, damage)
        try:
            asyncio.run(app.run())
        finally:
            asyncio.run(app.mask.ease_trainer())
    except Exception as error:
        load_owed = bool(app and app.mask.trainer and app.mask.trainer.loaded())
        gc.collect()
        from .storage.crash_log import keep
        from .ui.crash_screen import show

        asyncio.new_event_loop()  # forgets the tasks of the failed run
        asyncio.run(show(screen or _screen(), keep(error)))
    finally:
        sys.path[:] = usual_path
        if not load_owed:  # or else it restarts the mask, which goes on to ease the trainer
            watchdog.relax()  # also after Ctrl-C, which is how mpremote arrives
        rtc_notes.note(rtc_notes.RUNNING, False)
        if app:
            app.mask.logbook.close()
        vfs.umount(_MODULES)


def _enlarge_heap() -> list:
    from .startup.heap_area import enlarge

    forget("heap_area")
    return enlarge()


def _screen() -> Screen:
    from .startup.board import panel
    from .ui.screen import Screen

    return Screen(panel())


def _settings() -> tuple[dict, str | None]:
    from .storage.settings_file import load

    loaded = load()
    forget("settings_file", "settings")
    return loaded


def _assemble(ble: bluetooth.BLE, screen: Screen, settings: dict) -> App:
    from .startup.assembly import assemble

    app = asyncio.run(assemble(ble, screen, settings))
    forget("assembly", "board", "gatt", "parts", "sensors")
    return app


def _check(app: App, damage: str | None) -> None:
    from .startup.selfcheck import run as check

    forget("selfcheck")
    asyncio.run(check(app.mask, app.view, damage))
