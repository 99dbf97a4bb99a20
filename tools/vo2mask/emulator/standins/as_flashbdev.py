"""`flashbdev`, whose `bdev` is the flash partition that holds the file system."""

import io

import pipe
from requests_table import FLASH_ERASE, FLASH_PROGRAM, FLASH_READ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = 4096
# With littlefs's own work, fitted to the official image's os.statvfs at two read sizes
_READ_US = 80
_BYTES_PER_US = 4


class Flash:
    """littlefs makes thousands of small reads in a boot, so the last block is kept here.

    Each read still takes the time that it would on the chip.
    """

    def __init__(self) -> None:
        self.blocks = 0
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
        pipe.now_us += _READ_US + len(buffer) // _BYTES_PER_US

    def writeblocks(self, block: int, buffer: Any, offset: int = 0) -> None:
        self._kept = -1
        pipe.ask(FLASH_PROGRAM, block * _BLOCK + offset, 0, 0, buffer)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:
            self._kept = -1
            pipe.ask(FLASH_ERASE, block * _BLOCK)
        return self.blocks if operation == 4 else _BLOCK if operation == 5 else 0


bdev: Any = Flash()
