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
    from collections.abc import Iterable


def _int16s(values: Iterable[float], scales: tuple[float, ...]) -> bytes:
    return struct.pack("<%dh" % len(scales), *map(wire.to_int16, values, scales))


class Stream:
    def __init__(self, radio: Radio, console: Console, logbook: Logbook, live: Live) -> None:
        self._radio = radio
        self._console = console
        self._logbook = logbook
        self._live = live
        self._fast = bytearray(struct.calcsize(wire.FAST_FORMAT))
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
        stamp = clock.stamp(ticks)
        gas, extras = state.readings[:HPA], state.readings[HPA:]
        self.send(wire.SLOW, struct.pack(wire.SLOW_FORMAT, stamp, *gas))
        packed = _int16s(extras, wire.EXTRA_SCALES)
        self.send(wire.EXTRA, struct.pack("<I", stamp) + packed)
        self._logbook.add_row(stamp, _int16s(gas, wire.SLOW_SCALES) + packed)

    def results(self, ticks: clock.Ticks, flags: int) -> None:
        packed = _int16s(self._live.results() + (flags, self._logbook.number), wire.LIVE_SCALES)
        self.send(wire.LIVE, struct.pack("<I", clock.stamp(ticks)) + packed)
