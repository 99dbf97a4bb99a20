"""Writes the running test to flash, a checksummed chunk every few seconds."""

import asyncio
import struct
import time

from micropython import const

from ..common import clock, framing, wire
from ..common.ondemand import keep_place
from ..common.state import State
from ..sampling.flow import Flow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HOUR_BYTES = const(120_000)
# A chunk is due after 6 s and waits up to 2.5 s for an inhalation: a power cut costs under 10 s.
_DUE_MS = const(6000)
_PATIENCE_MS = const(2500)


class Logbook:
    def __init__(self, state: State, flow: Flow) -> None:
        self._state = state
        self._flow = flow
        self._file: Any = None
        # Emptied, these keep their memory, which is best taken while the heap is whole.
        self._roots, self._rows, self._cues = bytearray(200), bytearray(100), bytearray(100)
        self._roots[:] = self._rows[:] = self._cues[:] = b""
        self._first_root = self._first_row = 0
        self._written = self.began = time.ticks_ms()
        self._pair = bytearray(2)
        self.number = 0  # of the running test
        self.longest_ms = 0
        self.room = 0
        self.capacity: int | None = None  # for all tests; measured once, since that is slow

    def minutes_left(self) -> int:
        return self.room // (HOUR_BYTES // 60)

    def begin(self, number: int, file: Any, heading: list) -> None:
        self._file = file
        self.number = number
        self.began = time.ticks_ms()
        self._write(heading)

    def close(self) -> None:
        self.flush()
        self._end()

    def add_root(self, stamp: int, root: int) -> None:
        if self._file:
            if not self._roots:
                self._first_root = stamp
            struct.pack_into("<h", self._pair, 0, root)
            self._roots.extend(self._pair)

    def add_row(self, stamp: int, row: bytearray) -> None:
        if self._file:
            if not self._rows:
                self._first_row = stamp
            self._rows.extend(row)

    def add_cue(self, packet: bytes) -> None:
        if self._file:
            self._cues.extend(packet)

    def add_chunk(self, kind: int, payload: bytes) -> None:
        """Writes at once, after all that came before."""
        self.flush()
        if self._file:
            self._write(framing.chunk_parts(kind, [payload]))

    async def run(self) -> None:
        while True:
            if not self._file:
                self._written = time.ticks_ms()
            await asyncio.sleep_ms(_DUE_MS - self._age_ms())
            if self._file and self._age_ms() >= _DUE_MS:
                await self.flush_gently()

    async def flush_gently(self) -> None:
        """A flash write stalls everything for about 80 ms, so wait until no air flows."""
        await self._flow.inhale(min(_PATIENCE_MS, _DUE_MS + _PATIENCE_MS - self._age_ms()))
        self.flush()

    def _age_ms(self) -> int:
        return clock.since(self._written)

    def flush(self) -> None:
        if self._file and (self._roots or self._rows):
            head = struct.pack(
                framing.SAMPLES_HEAD,
                self._first_root,
                self._flow.averager.period_ms,
                len(self._roots) // 2,
                self._first_row,
            )
            parts = framing.chunk_parts(framing.SAMPLES, [head, self._roots, self._rows])
            if self._cues:
                parts += framing.chunk_parts(framing.GUIDE, [self._cues])
            self._write(parts)

    def _write(self, chunk: list) -> None:
        self._written = time.ticks_ms()
        try:
            size = sum(map(self._file.write, chunk))
            self._file.flush()
            self.set_room(self.room - size)
        except OSError:
            self.failed()
        self._roots[:] = self._rows[:] = self._cues[:] = b""
        self.longest_ms = max(self.longest_ms, self._age_ms())
        if not self.room:
            self._end()

    def _end(self) -> None:
        file, self._file, self.number = self._file, None, 0
        try:
            if file:
                keep_place(file)
                with file:
                    file.write(b"".join(framing.chunk_parts(framing.END, [])))
        except OSError:
            pass  # everything before the failed write is already safe

    def failed(self) -> None:
        """The flash refused something, so its capacity has to be measured again."""
        self.capacity = None
        self.set_room(0)

    def set_room(self, room: int) -> None:
        self.room = max(0, room)
        self._state.flag(wire.DISK_LOW, 0 < room < HOUR_BYTES)
        self._state.flag(wire.DISK_FULL, room <= 0)
