"""The ESP32's own start-up: mounts the flash, then runs boot.py, main.py and the REPL."""

import gc
import io
import json
import os
import random
import sys

import as_asyncio
import as_bluetooth
import as_esp32
import as_gc
import as_machine
import as_select
import as_time
import heap
import pipe
import vfs
from remote import call
from requests_table import FLASH_ERASE, FLASH_PROGRAM, FLASH_READ, NEXT_JOB

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = 4096
_READ_US = 40


class Flash:
    """littlefs reads 32 bytes at a time, 19,000 times in a boot, so the last block is kept here.

    Each read still takes the time that it would on the chip.
    """

    def __init__(self, blocks: int) -> None:
        self._blocks = blocks
        self._kept = -1
        self._fetched = bytearray(_BLOCK)
        self._copy = io.BytesIO(self._fetched)  # a slice of the bytearray would allocate

    def readblocks(self, block: int, buffer: Any, offset: int = 0) -> None:
        if block != self._kept:
            pipe.ask(FLASH_READ, block * _BLOCK, _BLOCK, 0, b"", self._fetched)
            self._copy.seek(0)
            self._copy.write(self._fetched)
            self._kept = block
        self._copy.seek(offset)
        self._copy.readinto(buffer)
        pipe.now_us += _READ_US + len(buffer) // 10

    def writeblocks(self, block: int, buffer: Any, offset: int = 0) -> None:
        self._kept = -1
        pipe.ask(FLASH_PROGRAM, block * _BLOCK + offset, 0, 0, buffer)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:
            self._kept = -1
            pipe.ask(FLASH_ERASE, block * _BLOCK)
        return self._blocks if operation == 4 else _BLOCK if operation == 5 else 0


def _mount(blocks: int, blank: bool) -> None:
    flash: Any = Flash(blocks)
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
    if source == b"free":  # needs no compiler, which a full heap might have no room for
        gc.collect()
        return str(heap.free_bytes())
    scope: dict = {"result": None}
    try:
        exec(source, scope)
    except Exception as error:
        return "!" + repr(error)
    return json.dumps(scope["result"])


def _run(kind: int, source: bytes, scope: dict) -> None:
    """f runs a file if it exists, r the raw REPL's code, and l a line typed at the prompt."""
    failure = None
    try:
        if kind == ord("f"):
            name = source.decode()
            if name in os.listdir():
                with open(name) as file:
                    exec(compile(file.read(), name, "exec"), scope)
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
    modules: Any = sys.modules
    for module in (as_asyncio, as_bluetooth, as_esp32, as_gc, as_machine, as_select, as_time):
        modules[module.__name__[3:].replace("asyncio", "_asyncio")] = module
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
