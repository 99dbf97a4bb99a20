"""Packs samples and results, and hands them to the radio, USB and the log."""

import struct

from ..common import clock, wire
from ..common.state import HPA, State
from ..metabolism.live import Live
from ..storage.logbook import Logbook
from .console import Console
from .radio import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def _put(packet: bytearray, at: int, values: Any, first: int, scales: tuple[float, ...]) -> None:
    """Writes an int16 for each scale, from this byte and this value on."""
    for scale in scales:
        struct.pack_into("<h", packet, at, wire.to_int16(values[first], scale))
        at, first = at + 2, first + 1


class Stream:
    def __init__(self, radio: Radio, console: Console, logbook: Logbook, live: Live) -> None:
        self._radio = radio
        self._console = console
        self._logbook = logbook
        self._live = live
        self._fast = bytearray(struct.calcsize(wire.FAST_FORMAT))
        self._extra, self._row, self._results = bytearray(14), bytearray(18), bytearray(20)
        self.root = wire.MISSING

    def send(self, channel: int, packet: bytes | bytearray) -> None:
        self._radio.send(channel, packet)
        self._console.send(channel, packet)

    def pack(self, *int16s: int) -> bytes:
        """A GUIDE or RESULT packet of this moment."""
        return struct.pack("<I8h", clock.now(), *int16s)

    def fast(self, ticks: clock.Ticks, root: int, period_ms: int) -> None:
        stamp = clock.stamp(ticks)
        self.root = root
        struct.pack_into(wire.FAST_FORMAT, self._fast, 0, stamp, wire.to_pa(root))
        self.send(wire.FAST, self._fast)
        self._logbook.add_root(stamp, root)
        self._live.breaths.add(root, period_ms)

    def slow(self, ticks: clock.Ticks, state: State) -> None:
        stamp, readings, extra, row = clock.stamp(ticks), state.readings, self._extra, self._row
        self.send(wire.SLOW, struct.pack(wire.SLOW_FORMAT, stamp, *readings[:HPA]))
        struct.pack_into("<I", extra, 0, stamp)
        _put(extra, 4, readings, HPA, wire.EXTRA_SCALES)
        self.send(wire.EXTRA, extra)
        _put(row, 0, readings, 0, wire.SLOW_SCALES)
        row[2 * HPA :] = extra[4:]
        self._logbook.add_row(stamp, row)

    def results(self, ticks: clock.Ticks, flags: int) -> None:
        values = self._live.results() + (flags, self._logbook.number)
        struct.pack_into("<I", self._results, 0, clock.stamp(ticks))
        _put(self._results, 4, values, 0, wire.LIVE_SCALES)
        self.send(wire.LIVE, self._results)
