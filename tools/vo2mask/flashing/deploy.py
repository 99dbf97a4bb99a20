"""Copies the firmware to a board with mpremote. Settings and stored tests are left alone."""

import ast
import hashlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from vo2mask.errors import Vo2maskError
from vo2mask.link.ports import Port

_OLDEST = (1, 24)
_MPREMOTE_S = 180
_SELF_CHECK_S = 40
_STAGE = "staged"

_INSPECT = "import os, sys; print((sys.implementation.version[:2], os.statvfs('/')[2]))"
_REMOVE = """
import os
def remove(path):
    try:
        kind = os.stat(path)[0]
    except OSError:
        return
    for name in os.listdir(path) if kind & 0x4000 else ():
        remove(path + '/' + name)
    (os.rmdir if kind & 0x4000 else os.remove)(path)
"""
# The old firmware goes only once the new one is whole. Someone else's program is kept as .bak.
_SWAP = """
import hashlib
digest = hashlib.sha256()
for name in {names!r}:
    with open('{stage}/' + name, 'rb') as file:
        while data := file.read(512):
            digest.update(data)
assert digest.digest() == {digest!r}, 'the copy is damaged'
present = os.listdir()
for name in ('boot.py', 'main.py'):
    if name in present and 'firmware' not in present and name + '.bak' not in present:
        os.rename(name, name + '.bak')
remove('firmware')
for name in ('firmware', 'boot.py', 'main.py'):
    os.rename('{stage}/' + name, name)
remove('{stage}')
"""


class NoMicroPython(Vo2maskError):
    """The port opens, but no MicroPython with a file system answers on it."""


def mpremote(
    port: str, *commands: str, timeout_s: float = _MPREMOTE_S, cwd: Path | None = None
) -> str:
    Port(port).close()  # mpremote would not say why it cannot open it
    words = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *commands]
    try:
        done = subprocess.run(
            words, capture_output=True, text=True, errors="replace", timeout=timeout_s, cwd=cwd
        )
    except subprocess.TimeoutExpired:
        raise NoMicroPython(f"MicroPython does not answer on {port}.") from None
    if done.returncode:
        cause = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
        if "raw repl" in cause:
            raise NoMicroPython(f"MicroPython does not answer on {port}.")
        full = "ENOSPC" in cause or "No space" in cause or cause.endswith(" 28")
        remedy = (
            "Make room with 'vo2mask sync --delete'." if full else "Check the cable and retry."
        )
        raise Vo2maskError(f"mpremote failed: {cause} {remedy}")
    return done.stdout


def inspect(port: str) -> None:
    answer = mpremote(port, "exec", _INSPECT, timeout_s=25).strip().rpartition("\n")[2]
    version, blocks = ast.literal_eval(answer)
    if not blocks:
        raise NoMicroPython(f"The board on {port} has no usable file system.")
    if version < _OLDEST:
        raise Vo2maskError("This board's MicroPython is older than 1.24. Run 'vo2mask flash'.")


def copy(port: str, files: Mapping[str, bytes]) -> None:
    digest = hashlib.sha256(b"".join(files.values())).digest()
    swap = _SWAP.format(names=list(files), digest=digest, stage=_STAGE)
    with tempfile.TemporaryDirectory() as scratch:
        for name, data in files.items():
            path = Path(scratch, _STAGE, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        clear = "exec", f"{_REMOVE}remove('{_STAGE}')"
        send = "fs", "cp", "-r", _STAGE, ":"
        mpremote(port, *clear, "+", *send, "+", "exec", swap, cwd=Path(scratch))


def self_check(port: str, say: Callable[[str], None]) -> bool:
    """Restart the board, pass on its self-check, and return whether it found nothing to fix."""
    connection = Port(port)
    try:
        connection.write(b"\r\x03\x03\x01import machine; machine.reset()\x04")
        deadline, text, reporting = time.monotonic() + _SELF_CHECK_S, "", False
        while time.monotonic() < deadline:
            time.sleep(0.05)
            *lines, text = (text + connection.read(4096).decode(errors="replace")).split("\n")
            for line in map(str.strip, lines):
                if not reporting and "vo2mask " in line:
                    reporting, line = True, line[line.index("vo2mask ") :]
                if reporting:
                    say(line)
                if line.startswith("self-check done"):
                    return line.endswith(" 0 to fix")
    finally:
        connection.close()
    raise Vo2maskError("The firmware is copied, but gave no self-check. Run 'vo2mask doctor'.")
