"""Sensirion's framing, from the chip's side."""

import functools

from vo2mask.emulator.chips.base import Chip


@functools.cache
def _framed(word: int) -> bytes:
    remainder = (word ^ 0xFF00) << 8
    for bit in range(23, 7, -1):
        if remainder >> bit & 1:
            remainder ^= 0x131 << (bit - 8)
    return word.to_bytes(2) + bytes([remainder])


def frame(*words: int) -> bytes:
    return b"".join([_framed(word & 0xFFFF) for word in words])


class SensirionChip(Chip):
    def write(self, t: float, data: bytes) -> int | None:
        if not data:
            return 0
        if len(data) not in (2, 5):
            self.abuse(f"a write of {len(data)} bytes")
            return min(len(data), 5) - 1
        argument = int.from_bytes(data[2:4]) if data[2:] else None
        if argument is not None and data[2:] != frame(argument):
            self.abuse("a bad CRC")
            return 4
        return len(data) if self.command(t, int.from_bytes(data[:2]), argument) else 1

    def command(self, t: float, code: int, argument: int | None) -> bool:
        """Whether it is accepted."""
        raise NotImplementedError
