"""Pressure at 100 Hz, in batches. The slow sensors pause, so that nothing stretches the clock."""

import struct

from .. import clock, wire
from ..mask import Mask
from ..session import Session


class _Batcher:
    def __init__(self, mask: Mask, owner: Session) -> None:
        self._mask = mask
        self._owner = owner
        self._packet = bytearray(4 + 2 * wire.BATCH_SAMPLES)
        self._count = 0

    def add(self, ticks: clock.Ticks, root: int, period_ms: int) -> None:
        if not self._owner.open:
            switch(self._mask, None)
            return
        if not self._count:
            struct.pack_into("<I", self._packet, 0, clock.stamp(ticks))
        struct.pack_into("<h", self._packet, 4 + 2 * self._count, root)
        self._mask.stream.root = root
        self._count = (self._count + 1) % wire.BATCH_SAMPLES
        if not self._count:
            self._mask.stream.send(wire.BATCH, self._packet)


def switch(mask: Mask, owner: Session | None) -> None:
    """On for as long as `owner` stays connected, or off."""
    averager = mask.flow.averager
    mask.gas.paused = owner is not None
    averager.emit = _Batcher(mask, owner).add if owner else mask.stream.fast
    averager.retime(wire.BATCH_PERIOD_MS if owner else mask.period_ms)
