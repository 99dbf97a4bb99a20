"""Sets a bike trainer's target power, watches the rider, and leaves an easy load behind."""

import asyncio
import struct
import time

from micropython import const

from ..common import clock, wire
from ..link.fitness_packets import BIKE, FITNESS_MACHINE, TREADMILL, cadence
from ..link.peer import INDICATIONS, NOTIFICATIONS, Peer
from ..storage import rtc_notes

_POWER_RANGE = const(0x2AD8)
_CONTROL_POINT = const(0x2AD9)
_REQUEST_CONTROL = const(0)
_SET_POWER = const(5)
_START = const(7)

_ANSWER_MS = const(2500)  # a grant has been seen to take 1.1 s
_REPEAT_MS = const(3000)  # which also finds out that control was lost
_LETTING_GO_MS = const(600_000)
_STALLED_RPM = const(45)
_COLLAPSE_S = const(3)
_BLIND_S = const(4)
_ASTRAY_S = const(15)


class Trainer:
    def __init__(self, peer: Peer, easy_w: int) -> None:
        self._peer = peer
        self.target_w = self._easy_w = easy_w
        self.state = wire.TRAINER_ASKED
        self.rpm = wire.NAN
        self.released = False
        self.loaded = bool(rtc_notes.noted(rtc_notes.TRAINER_LOADED))  # it took our control
        self._released_at = time.ticks_ms()
        self._range = 0, 2000, 1  # lowest, highest and step
        self._joins = self._point = self._data = self._failures = 0
        self._answer: bytes | None = None
        self._usual_w = self._usual_rpm = 0.0
        self._slow_s = self._astray_s = 0
        self._blind_s = -1  # until it has sent its power

    def start(self) -> None:
        """Takes over from any earlier test's control that is still trying to let go."""
        self._peer.control = self
        asyncio.create_task(self._run())

    def hear(self, handle: int, packet: bytes) -> None:
        """In the radio's handler."""
        if handle == self._point:
            self._answer = packet
        elif handle == self._data:
            self.rpm = cadence(packet, self.rpm)

    def release(self) -> None:
        """Drop to the easy load, and then let go."""
        if not self.released:
            self.released, self._released_at = True, time.ticks_ms()

    def _give_up(self) -> None:
        self.state = wire.TRAINER_REFUSED
        self.release()

    def collapsed(self, watts: float, working: bool) -> bool:
        """Call each second. Also keeps `state` up to date."""
        if self.released:
            return False
        if not self._peer.handle:
            self.state, self.rpm, self._blind_s = wire.TRAINER_LOST, wire.NAN, -1
            return False
        if not watts >= 0:  # an idle trainer may be silent, but no load is set without watching
            self._blind_s += working or self._blind_s >= 0
            if self._blind_s >= _BLIND_S:
                self._give_up()
            return False
        rpm = self.rpm
        slow = watts < max(5, self._usual_w / 2) or rpm < max(_STALLED_RPM, self._usual_rpm * 0.65)
        self._usual_w += (watts - self._usual_w) / 20
        if rpm >= 0:
            self._usual_rpm += (rpm - self._usual_rpm) / 20
        target = self._fitted(self.target_w)
        astray = abs(watts - target) > max(15, target // 7) and not slow
        self._blind_s = 0
        self._slow_s = (self._slow_s + 1) * (slow and working)
        self._astray_s = (self._astray_s + 1) * astray
        if self._failures > 1:
            self.state = wire.TRAINER_REFUSED
        elif self._astray_s >= _ASTRAY_S:
            self.state = wire.TRAINER_IGNORES
        elif not self._failures and self._joins == self._peer.joins:
            self.state = wire.TRAINER_HELD
        return self._slow_s >= _COLLAPSE_S

    def _fitted(self, watts: int) -> int:
        low, high, step = self._range
        watts = max(low, min(high, watts))
        return watts - (watts - low) % (step or 1)

    async def _run(self) -> None:
        """Sends one command at a time, and only the newest target."""
        peer = self._peer
        while peer.control is self:
            last, began = self.released, time.ticks_ms()
            watts = self._easy_w if last else self.target_w
            if last and not self.loaded:
                peer.control = None
                return
            done = await self._try(watts)
            self._failures = 0 if done else self._failures + bool(peer.handle)
            if last and (done or clock.since(self._released_at) > _LETTING_GO_MS):
                self.loaded = False
                rtc_notes.note(rtc_notes.TRAINER_LOADED, False)
                continue
            while self.released == last and clock.since(began) < (_REPEAT_MS if done else 1000):
                await asyncio.sleep_ms(100)
                if done and watts != self.target_w:
                    break

    async def _try(self, watts: int) -> bool:
        try:
            if not (self._peer.handle and await self._prepare()):
                return False
            target = struct.pack("<Bh", _SET_POWER, self._fitted(watts))
            if self.loaded and await self._command(target):
                return True
            if not await self._command(bytes((_REQUEST_CONTROL,))):
                return False
            self.loaded = True
            rtc_notes.note(rtc_notes.TRAINER_LOADED, True)
            await self._command(bytes((_START,)))  # some need it, and some refuse it
            return await self._command(target)
        except (OSError, MemoryError):
            return False

    async def _prepare(self) -> bool:
        """Once for each connection. Only what sends an indoor bike's data is ever driven."""
        peer = self._peer
        joins = peer.joins
        if self._joins != joins:
            self._data = self._point = 0
            if peer.characteristic != TREADMILL:
                self._data = await peer.subscribe(FITNESS_MACHINE, BIKE, NOTIFICATIONS)
            if self._data:
                self._point = await peer.subscribe(FITNESS_MACHINE, _CONTROL_POINT, INDICATIONS)
            if not self._point:
                if peer.handle:
                    self._give_up()
                return False
            span = await peer.find(FITNESS_MACHINE, _POWER_RANGE)
            limits = span and await peer.read(span[0])
            if limits and len(limits) == 6 and any(limits[2:4]):
                self._range = struct.unpack("<hhH", limits)
            self._joins = joins
        return True

    async def _command(self, packet: bytes) -> bool:
        """Whether the trainer answered that it succeeded."""
        self._answer, began = None, time.ticks_ms()
        await self._peer.write(self._point, packet)
        while self._answer is None and clock.since(began) < _ANSWER_MS:
            await asyncio.sleep_ms(100)
        return (self._answer or b"")[:3] == bytes((0x80, packet[0], 1))
