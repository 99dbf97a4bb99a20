"""The ESP32's own start-up: mounts the flash, then runs boot.py, main.py and the REPL."""

import gc
import json
import os
import random
import sys

import as_asyncio
import as_bluetooth
import as_esp32
import as_flashbdev
import as_gc
import as_machine
import as_select
import as_time
import heap
import pipe
import vfs
from remote import call
from requests_table import NEXT_JOB

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STAND_INS = (
    as_asyncio,
    as_bluetooth,
    as_esp32,
    as_flashbdev,
    as_gc,
    as_machine,
    as_select,
    as_time,
)


def _mount(blocks: int, blank: bool) -> None:
    flash = as_flashbdev.bdev
    flash.blocks = blocks
    vfs.umount("/")
    try:
        if blank:
            vfs.VfsLfs2.mkfs(flash)
        # File times would come from the real clock, and no two runs would be alike.
        vfs.mount(vfs.VfsLfs2(flash, mtime=False), "/")  # type: ignore[abstract]
    except OSError:
        print("The filesystem appears to be corrupted.")
    os.chdir("/")


def _peek(source: bytes) -> str:
    if source.startswith(b"?free"):  # needs no compiler, which a full heap might have no room for
        for name in source.decode().split()[1:]:
            sys.modules.pop(name, None)
        gc.collect()
        return str(heap.free_bytes())
    scope: dict = {"result": None}
    try:
        exec(source, scope)
    except Exception as error:
        return "!" + repr(error)
    return json.dumps(scope["result"])


def _compiled(name: str) -> "Any":
    """As on a board, the file and its buffer are gone before its code runs."""
    with open(name) as file:
        return compile(file.read(), name, "exec")


def _run(kind: int, source: bytes, scope: dict) -> None:
    """f runs a file if it exists, r the raw REPL's code, and l a line typed at the prompt."""
    failure = None
    try:
        if kind == ord("f"):
            name = source.decode()
            if name in os.listdir():
                exec(_compiled(name), scope)
        else:
            exec(compile(source, "<stdin>", "exec" if kind == ord("r") else "single"), scope)
    except SystemExit:
        pass
    except BaseException as error:
        failure = error
    sys.stdout.write("\x04" * (kind == ord("r")))
    if failure:
        sys.print_exception(failure)
    sys.stdout.write("\x04" * (kind == ord("r")))


def main() -> None:
    blocks, blank, seed, growth_pct = call("start_up")
    for module in _STAND_INS:
        sys.modules[module.__name__[3:].replace("asyncio", "_asyncio")] = module
    sys.path[:] = ["", ".frozen", "/lib"]
    random.seed(seed)
    pipe.peek = _peek
    _mount(blocks, blank)
    heap.start(growth_pct)
    scope = {"__name__": "__main__"}
    while True:
        try:
            job = pipe.ask(NEXT_JOB)
            if job:
                _run(job[0], job[1:], scope)
            else:
                as_time.sleep_ms(5)
        except KeyboardInterrupt:
            pass


main()
