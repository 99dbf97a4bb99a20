"""Finds and opens the board's serial port, with a remedy for each way that can fail."""

import contextlib
import errno
import sys

import serial
from serial.tools import list_ports

from vo2mask.errors import Vo2maskError
from vo2mask.link.transport import LinkLost

_BRIDGES = {(0x10C4, 0xEA60), (0x1A86, 0x55D4), (0x1A86, 0x7523)}  # CP2104, CH9102, CH340


def find_port() -> str:
    ports = sorted(
        port.device for port in list_ports.comports() if (port.vid, port.pid) in _BRIDGES
    )
    if not ports:
        raise LinkLost(
            "No board found. Plug it in with a USB cable that carries data, not only power. On"
            " Windows or macOS you may need the CP210x or CH9102 driver. Or name it with --port."
        )
    if len(ports) > 1:
        raise Vo2maskError(f"Several boards found: {', '.join(ports)}. Choose one with --port.")
    return ports[0]


class Port:
    def __init__(self, name: str) -> None:
        """DTR and RTS stay as the system sets them: changing one alone resets the board."""
        try:
            self._serial = serial.Serial(name, 115200, timeout=0, write_timeout=2, exclusive=True)
        except serial.SerialException as error:
            raise LinkLost(_remedy(name, error)) from error

    def read(self, size: int) -> bytes:
        return self._serial.read(size)

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # RTS must fall first, or Windows resets the board
            self._serial.rts = False
            self._serial.dtr = False
        self._serial.close()


def _remedy(name: str, error: serial.SerialException) -> str:
    denied_on_windows = sys.platform == "win32" and "PermissionError" in str(error)
    if error.errno in (errno.EBUSY, errno.EAGAIN) or denied_on_windows:
        return f"{name} is busy. Close the program that has it open, such as Thonny or Excel."
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            f"No permission to open {name}. Run 'sudo usermod -aG dialout $USER' (the group is"
            " uucp on Arch), then log out and in."
        )
    return f"Cannot open {name} ({error}). Check the cable and the port's name."
