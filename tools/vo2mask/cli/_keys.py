"""Notices the Enter key without waiting for it, and without echoing it into the live display."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator

if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _keyboard() -> Iterator[Callable[[], str]]:
        yield lambda: "".join(msvcrt.getwch() for _ in iter(msvcrt.kbhit, False))

else:
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def _keyboard() -> Iterator[Callable[[], str]]:
        keys = sys.stdin.fileno()

        def typed() -> str:
            ready = select.select([keys], [], [], 0)[0]
            return os.read(keys, 1024).decode(errors="replace") if ready else ""

        usual = termios.tcgetattr(keys)
        tty.setcbreak(keys)
        try:
            yield typed
        finally:
            termios.tcsetattr(keys, termios.TCSAFLUSH, usual)


def _has_keyboard() -> bool:
    """A job in the background that touched its terminal would be stopped."""
    if not sys.stdin.isatty():
        return False
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True


@contextlib.contextmanager
def enter_key() -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether Enter was pressed since it was last called."""
    with _keyboard() if _has_keyboard() else contextlib.nullcontext(str) as typed:
        yield lambda: bool(set(typed()) & {"\r", "\n"})
