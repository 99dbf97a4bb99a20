"""The board's UART and MicroPython's prompts on it: friendly, raw and raw-paste."""

from collections import deque
from collections.abc import Callable

_BYTE_US = 87  # at 115200 baud
_FIFO_BYTES = 128
_KEPT_BYTES = 1 << 20
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_PASTE = b"\x05A\x01"
_WINDOW = 128
_CONTROL_D = 4


class Console:
    def __init__(self, soft_reset: Callable[[], None], to_stdin: Callable[[bytes], None]) -> None:
        self._soft_reset = soft_reset
        self._to_stdin = to_stdin
        self.output = bytearray()  # the newest megabyte
        self.listeners: list[Callable[[bytes], None]] = []
        self.interrupt = False
        self._typed: deque[int] = deque()
        self._jobs: deque[bytes] = deque()
        self._line = b""
        self.raw = self._pasting = self._running = False
        self._prompt = b""
        self._unsent = self._drained_us = 0

    def start(self, raw: bool) -> None:
        self.raw = raw
        self._running = self._pasting = self.interrupt = False
        self._line = b""
        self._drained_us = 0
        self._jobs = deque([b"fboot.py"] if self.raw else [b"fboot.py", b"fmain.py"])
        self._prompt = _RAW_BANNER if self.raw else b"MicroPython (emulated ESP32)\r\n>>> "

    def printed(self, text: bytes) -> None:
        text = text.replace(b"\n", b"\r\n")
        self._unsent += len(text)
        self._emit(text)

    def blocked_us(self, now_us: int) -> int:
        """How long what was just printed had to wait for room in the FIFO."""
        if not self._unsent:
            return 0
        self._drained_us = max(self._drained_us, now_us) + self._unsent * _BYTE_US
        self._unsent = 0
        return max(0, self._drained_us - now_us - _FIFO_BYTES * _BYTE_US)

    def type(self, data: bytes) -> None:
        """A running program gets the keys up to a Ctrl-C. The next prompt gets the rest."""
        if self._running:
            before, control_c, data = data.partition(b"\x03")
            self._to_stdin(before)
            if control_c:
                self.interrupt, self._running = True, False
        self._typed.extend(data)

    def next_job(self) -> bytes:
        """What the runtime should run now that it is free, if anything."""
        self._running = self.interrupt = False
        if not self._jobs:
            self._emit(self._prompt)
            self._prompt = b""
        while self._typed and not self._jobs:
            if self.raw and not self._pasting and len(self._line) >= len(_PASTE):
                self._take_text()
            if not self._typed:
                break
            key = bytes([self._typed.popleft()])
            (self._paste if self._pasting else self._raw_key if self.raw else self._key)(key)
        if self._jobs and self._jobs[0]:
            job = self._jobs.popleft()
            self._running = job != b"fboot.py"  # which is over at once, and reads nothing
            typed, self._typed = bytes(self._typed), deque()
            self.type(typed)
            return job
        if self._jobs:
            self._emit(b"MPY: soft reboot\r\n")
            self._soft_reset()
        return b""

    def _take_text(self) -> None:
        """Up to the next control key, in one go: the whole firmware arrives this way."""
        text = bytearray()
        while self._typed and self._typed[0] > _CONTROL_D:
            text.append(self._typed.popleft())
        self._line += text

    def _emit(self, data: bytes) -> None:
        self.output += data
        del self.output[:-_KEPT_BYTES]
        for listener in self.listeners:
            listener(data)

    def _submit(self, kind: bytes, answer: bytes, prompt: bytes) -> None:
        """An empty job is a soft reset."""
        self._emit(answer)
        self._jobs.append(kind and kind + self._line)
        self._line, self._prompt = b"", prompt

    def _enter(self, raw: bool, banner: bytes) -> None:
        self.raw, self._line = raw, b""
        self._emit(banner)

    def _key(self, key: bytes) -> None:
        if key == b"\x01":
            self._enter(True, b"\r\n" + _RAW_BANNER)
        elif key in b"\x02\x03":
            self._enter(False, b"\r\n>>> ")
        elif key == b"\x04":
            self._submit(b"", b"\r\n", b"")
        elif key == b"\r" and not self._line:
            self._emit(b"\r\n>>> ")
        elif key == b"\r":
            self._submit(b"l", b"\r\n", b">>> ")
        elif key >= b" ":
            self._line += key
            self._emit(key)

    def _raw_key(self, key: bytes) -> None:
        if self._line + key == _PASTE:
            self._line, self._pasting = b"", True
            self._emit(b"R\x01" + _WINDOW.to_bytes(2, "little") + b"\x01")
        elif key == b"\x01":
            self._enter(True, _RAW_BANNER)
        elif key == b"\x02":
            self._enter(False, b"\r\n>>> ")
        elif key == b"\x03":
            self._line = b""
        elif key == b"\x04":
            self._submit(self._line and b"r", b"OK" if self._line else b"OK\r\n", b">")
        else:
            self._line += key

    def _paste(self, key: bytes) -> None:
        if key == b"\x04":
            self._pasting = False
            self._submit(b"r", b"\x04", b">")
        else:
            self._line += key
            if not len(self._line) % _WINDOW:
                self._emit(b"\x01")
