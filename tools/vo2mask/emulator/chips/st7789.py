"""The T-Display's ST7789: SPI bytes in, a picture out. A wrong set-up gives a wrong picture."""

import struct
from collections import deque
from typing import Protocol

import numpy as np
from PIL import Image

_CS, _DC, _RESET, _BACKLIGHT = 5, 16, 23, 4
_BUSY_S = {0x01: 0.120, 0x11: 0.005}
_SWITCHES = {
    0x10: ("awake", False),
    0x11: ("awake", True),
    0x20: ("inverted", False),
    0x21: ("inverted", True),
    0x28: ("on", False),
    0x29: ("on", True),
}


class Outputs(Protocol):
    def driven(self, pin: int) -> bool: ...


class ST7789:
    def __init__(self, pins: Outputs) -> None:
        self._pins = pins
        self._memory = np.random.default_rng(0).integers(0, 65536, (320, 240), dtype=np.uint16)
        self._wired = False
        self._command = self._rows_written = 0
        self._ready_at = 0.0
        self.abuses: list[str] = []
        self.strips: deque[tuple[float, int, int]] = deque(maxlen=500)  # time, first row, bytes
        self._reset()

    def _reset(self) -> None:
        self._state = {"awake": False, "on": False, "inverted": False}
        self._registers = {0x36: b"\x00", 0x3A: b"\x66", 0x2A: bytes(4), 0x2B: bytes(4)}

    def attach(self, host: int, hz: int, mode: int, sck: int, mosi: int, miso: int | None) -> int:
        """Returns the real clock rate, which is a whole fraction of 80 MHz."""
        if host not in (1, 2):
            raise ValueError(f"SPI({host}) doesn't exist")
        hz = min((80_000_000 // n for n in range(1, 200)), key=lambda rate: abs(rate - hz))
        if hz > 26_666_667:
            raise OSError(19)
        self._wired = (sck, mosi) == (18, 19) and miso != mosi and mode in (0, 3)
        return hz

    def watch_reset(self, t: float, pin: int, value: int) -> None:
        if pin == _RESET and not value:
            self._reset()
            self._ready_at = float("inf")
        elif pin == _RESET and self._ready_at == float("inf"):
            self._ready_at = t + 0.120

    def receive(self, t: float, data: bytes) -> None:
        if not self._wired or self._pins.driven(_CS):
            return
        if t < self._ready_at:
            self.abuses.append("data while it was still starting")
        elif not self._pins.driven(_DC):
            self._start(t, data[0])
        elif self._command == 0x2C:
            self._store(t, data)
        else:
            self._registers[self._command] = data

    def _start(self, t: float, command: int) -> None:
        self._command, self._rows_written = command, 0
        self._ready_at = t + _BUSY_S.get(command, 0)
        if command == 0x01:
            self._reset()
        elif command in _SWITCHES:
            name, value = _SWITCHES[command]
            self._state[name] = value

    def _store(self, t: float, data: bytes) -> None:
        order = self._registers[0x36][0]
        view = self._memory[:: -1 if order & 0x80 else 1, :: -1 if order & 0x40 else 1]
        left, right = struct.unpack(">HH", self._registers[0x2A])
        top, bottom = struct.unpack(">HH", self._registers[0x2B])
        rows = len(data) // (2 * (right + 1 - left))
        top, self._rows_written = top + self._rows_written, self._rows_written + rows
        window = (view.T if order & 0x20 else view)[top : bottom + 1, left : right + 1][:rows]
        if self._registers[0x3A] != b"\x55" or len(data) != 2 * window.size:
            self.abuses.append("pixels that do not fit the window or its format")
            return
        window[:] = np.frombuffer(data, ">u2").reshape(window.shape)
        self.strips.append((t, top, len(data)))

    def picture(self) -> Image.Image:
        """As the wearer sees it, with the USB socket on the right."""
        pixels = self._memory[40:280, 186:51:-1].T.astype(np.uint32)
        if not self._state["inverted"]:
            pixels ^= 0xFFFF
        if not (self._state["awake"] and self._state["on"] and self._pins.driven(_BACKLIGHT)):
            pixels[:] = 0
        colours = [(pixels >> 11) * 255 // 31, (pixels >> 5 & 63) * 255 // 63]
        colours.append((pixels & 31) * 255 // 31)
        if self._registers[0x36][0] & 0x08:
            colours.reverse()
        return Image.fromarray(np.dstack(colours).astype(np.uint8))
