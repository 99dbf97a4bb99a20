"""Copies the firmware to a board with mpremote. Stored tests are left alone."""

import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from vo2mask.errors import Vo2maskError
from vo2mask.flashing.board import mpremote, verification
from vo2mask.link.ports import Port

OLDEST = (1, 24)
_SELF_CHECK_S = 40
_STAGE = "staged"

_READ_SETTINGS = """
import os
there = 'settings.json' in os.listdir()
print('settings:', open('settings.json', 'rb').read(4096).hex() if there else 'none')
"""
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
present = os.listdir()
for name in ('boot.py', 'main.py'):
    if name in present and 'firmware' not in present and name + '.bak' not in present:
        os.rename(name, name + '.bak')
remove('firmware')
for name in os.listdir('{stage}'):
    os.rename('{stage}/' + name, name)
remove('{stage}')
"""


def stored_settings(port: str) -> bytes | None:
    answer = mpremote(port, "exec", _READ_SETTINGS).rpartition("settings:")[2].strip()
    return None if answer == "none" else bytes.fromhex(answer)


def copy(port: str, files: Mapping[str, bytes]) -> None:
    staged = {f"{_STAGE}/{name}": data for name, data in files.items()}
    swap = verification(staged) + _SWAP.format(stage=_STAGE)
    with tempfile.TemporaryDirectory() as scratch:
        for name, data in staged.items():
            path = Path(scratch, name)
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
