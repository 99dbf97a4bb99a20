"""Sends pressure at 100 Hz, in batches."""

import struct

from ..common import clock, wire
from .session import Session
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Batcher:
    def __init__(self, stream: Stream, owner: Session, hand_over: Callable[[None], None]) -> None:
        """`hand_over` is told that nobody owns spirometry once `owner` has gone."""
        self._stream = stream
        self._owner = owner
        self._hand_over = hand_over
        self._packet = bytearray(4 + 2 * wire.BATCH_SAMPLES)
        self._count = 0

    def add(self, ticks: clock.Ticks, root: int, period_ms: int) -> None:
        if not self._owner.open:
            self._hand_over(None)
            return
        if not self._count:
            struct.pack_into("<I", self._packet, 0, clock.stamp(ticks))
        struct.pack_into("<h", self._packet, 4 + 2 * self._count, root)
        self._stream.root = root
        self._count = (self._count + 1) % wire.BATCH_SAMPLES
        if not self._count:
            self._stream.send(wire.BATCH, self._packet)
