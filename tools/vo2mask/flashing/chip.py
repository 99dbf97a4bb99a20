"""Writes MicroPython to the ESP32 with esptool."""

import subprocess
import sys
from pathlib import Path

from vo2mask.errors import Vo2maskError
from vo2mask.flashing.image import OFFSET
from vo2mask.link.ports import needs_wch_driver

_BAUDS = (460_800, 115_200)  # some cables and USB bridges manage only the second


def arguments(port: str, baud: int, image: Path, erase: bool) -> list[str]:
    """Without `erase`, the file system lies beyond what is written, and is kept."""
    write = ["write-flash", *["--erase-all"] * erase, hex(OFFSET), str(image.resolve())]
    return ["--chip", "esp32", "--port", port, "--baud", str(baud), *write]


def run_esptool(words: list[str]) -> bool:
    return subprocess.run([sys.executable, "-m", "esptool", *words]).returncode == 0


def write(port: str, image: Path, erase: bool) -> None:
    if any(run_esptool(arguments(port, baud, image, erase)) for baud in _BAUDS):
        return
    remedy = (
        "Its CH9102 USB chip does not work with Apple's driver. Install WCH's CH34xVCPDriver,"
        " plug the board in again, and use the port named wchusbserial."
        if needs_wch_driver(port)
        else "Hold the lower button (GPIO0) while you press reset, then try again, if need be"
        " with another cable."
    )
    raise Vo2maskError(f"esptool could not write the board. {remedy}")
