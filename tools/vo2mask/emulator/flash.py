"""NOR flash: erased a block at a time, programmed only from 1 to 0, and torn by a power cut."""

import random

BLOCK = 4096
# With these, appending to a file, which copies its last block, stalls for up to 80 ms.
_ERASE_US = 58_000
_PROGRAM_US = 550  # for littlefs's 128 bytes


class PowerCut(Exception):
    """The power failed in mid-write."""


class Flash:
    def __init__(self, image: bytes, rng: random.Random) -> None:
        self.data = bytearray(image)
        self.cut_after: int | None = None  # writes and erases that still complete
        self._rng = rng

    def blank(self) -> bool:
        return self.data.count(0xFF, 0, 2 * BLOCK) == 2 * BLOCK

    def read(self, address: int, size: int) -> bytes:
        return bytes(self.data[address : address + size])

    def program(self, address: int, data: bytes) -> int:
        old = int.from_bytes(self.data[address : address + len(data)])
        self._store(address, (old & int.from_bytes(data)).to_bytes(len(data)))
        return _PROGRAM_US * max(1, len(data) // 128)

    def erase(self, address: int) -> int:
        self._store(address, b"\xff" * BLOCK)
        return _ERASE_US

    def _store(self, address: int, data: bytes) -> None:
        if self.cut_after == 0:
            self.cut_after = None
            done = self._rng.randrange(len(data))
            torn = data[:done] + self._rng.randbytes(min(8, len(data) - done))
            self.data[address : address + len(torn)] = torn
            raise PowerCut
        if self.cut_after:
            self.cut_after -= 1
        self.data[address : address + len(data)] = data
