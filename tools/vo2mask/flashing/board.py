"""Reaches MicroPython's prompt on a board: to ask what it is, and to run mpremote."""

import ast
import hashlib
import re
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from vo2mask.errors import Vo2maskError
from vo2mask.link.ports import Port

_KNOCKS = 8
_KNOCK_S = 1.0
_ATTEMPTS = 3
# Ctrl-C, Ctrl-A for the raw prompt, and Ctrl-D to run. The UART's buffer holds 260 bytes.
_QUESTION = (
    b"\r\x03\x01import machine, os, sys\n"
    b"print('<' * 2, (sys.implementation.version[:2], machine.unique_id().hex(),"
    b" os.statvfs('/')[2] > 0, os.listdir('/')), '>' * 2)\x04"
)
_ANSWER = re.compile(r"<< (\(\(.*\)) >>")
_VERIFY = """
import hashlib
digest = hashlib.sha256()
for name in {names!r}:
    with open(name, 'rb') as file:
        while data := file.read(512):
            digest.update(data)
assert digest.digest() == {digest!r}, 'the copy is damaged'
"""


class NoMicroPython(Vo2maskError):
    """The port opens, but no MicroPython with a file system answers on it."""


class Board(NamedTuple):
    version: tuple[int, int]
    identity: str
    has_file_system: bool
    names: list[str]  # at the top of its file system


def probe(port: str) -> Board | None:
    """Asks many times, since a board that is starting up misses a Ctrl-C."""
    heard = b""
    with closing(Port(port)) as connection:
        for _ in range(_KNOCKS):
            connection.write(_QUESTION)
            until = time.monotonic() + _KNOCK_S
            while time.monotonic() < until:
                time.sleep(0.02)
                heard += connection.read(4096)
                for answer in _ANSWER.findall(heard.decode(errors="replace")):
                    with suppress(SyntaxError, TypeError, ValueError):  # garbled on the way
                        return Board(*ast.literal_eval(answer))
    return None


def inspect(port: str) -> Board:
    board = probe(port)
    if board is None:
        raise NoMicroPython(f"MicroPython does not answer on {port}.")
    if not board.has_file_system:
        raise NoMicroPython(f"The board on {port} has no usable file system.")
    return board


def verification(files: Mapping[str, bytes]) -> str:
    """Code that fails on the board unless it holds these files, by path."""
    digest = hashlib.sha256(b"".join(files.values())).digest()
    return _VERIFY.format(names=list(files), digest=digest)


def mpremote(port: str, *commands: str, cwd: Path | None = None, timeout_s: float = 180) -> str:
    """mpremote sends a single Ctrl-C, so it is run again if that one was missed."""
    words = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *commands]
    for _ in range(_ATTEMPTS):
        try:
            done = subprocess.run(
                words, capture_output=True, text=True, errors="replace", timeout=timeout_s, cwd=cwd
            )
        except subprocess.TimeoutExpired:
            raise Vo2maskError("The board stopped answering. Check the cable and retry.") from None
        if not done.returncode:
            return done.stdout
        cause = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
        if "raw repl" not in cause:
            break
    full = "ENOSPC" in cause or "No space" in cause or cause.endswith(" 28")
    remedy = "Make room with 'vo2mask sync --delete'." if full else "Check the cable and retry."
    raise Vo2maskError(f"mpremote failed: {cause} {remedy}")
