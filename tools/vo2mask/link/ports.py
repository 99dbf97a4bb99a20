"""Finds and opens the board's serial port, with a remedy for each way that can fail."""

import contextlib
import errno
import sys

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from vo2mask.errors import Vo2maskError
from vo2mask.link.transport import LinkLost

_CP2104, _CH9102, _CH340 = (0x10C4, 0xEA60), (0x1A86, 0x55D4), (0x1A86, 0x7523)
_VENDORS_NAMES = ("/dev/cu.wchusbserial", "/dev/cu.SLAB_USBtoUART")  # on macOS


def _by_vendor(name: str) -> bool:
    return name.replace("/tty.", "/cu.").startswith(_VENDORS_NAMES)


def _boards() -> list[ListPortInfo]:
    """macOS lists a board twice if both Apple's driver and the vendor's claim it."""

    def chip(port: ListPortInfo) -> tuple:
        return port.vid, port.pid, port.serial_number, port.location

    ports = [p for p in list_ports.comports() if (p.vid, p.pid) in (_CP2104, _CH9102, _CH340)]
    claimed = {chip(port) for port in ports if _by_vendor(port.device)}
    return [port for port in ports if _by_vendor(port.device) or chip(port) not in claimed]


def _bridge(name: str) -> tuple[int, int] | None:
    wanted = name.replace("/tty.", "/cu.").lower()
    return next(
        ((p.vid, p.pid) for p in list_ports.comports() if p.device.lower() == wanted), None
    )


def find_port() -> str:
    ports = sorted(port.device for port in _boards())
    if not ports:
        raise LinkLost(
            "No board found. Plug it in with a USB cable that carries data, not only power. On"
            " Windows or macOS you may need the driver for its USB chip: Silicon Labs' CP210x"
            " driver, or WCH's for the CH9102. Or name the board with --port."
        )
    if len(ports) > 1:
        raise Vo2maskError(f"Several boards found: {', '.join(ports)}. Choose one with --port.")
    return ports[0]


def needs_wch_driver(name: str) -> bool:
    """Apple's own driver opens a CH9102, but esptool cannot write through it."""
    return sys.platform == "darwin" and _bridge(name) == _CH9102 and not _by_vendor(name)


class Port:
    def __init__(self, name: str) -> None:
        """The board resets whenever RTS is raised while DTR is not."""
        self._serial = serial.Serial(None, 115200, timeout=0, write_timeout=2, exclusive=True)
        self._serial.port = name
        # Left to itself, this driver raises RTS first. The others raise both at once.
        by_hand = sys.platform == "win32" and _bridge(name) == _CP2104
        try:
            self._serial.dtr = self._serial.rts = not by_hand
            self._serial.open()
            if by_hand:
                self._serial.dtr = True
                self._serial.rts = True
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
