"""Carries out what a client asks. A command that fails any check changes nothing."""

import asyncio
import binascii
import io
import json
import os
import struct

from micropython import const

from . import framing, shelf, wire
from .faults import SensorError
from .mask import Mask
from .session import Session

_PACKETS_A_SLOT = const(3)  # just above what 4 packets each 30 ms carry, and within UART's FIFO
_NEED_BUTTON = (wire.FETCHED, wire.DELETE, wire.STAGE, wire.APPLY, wire.RESTART, wire.FAN)


class Refusal(Exception):
    """Its one argument is the reply's status."""


def parse(packet: bytes) -> tuple:
    """The command's arguments."""
    if len(packet) >= 2 and packet[0] < len(wire.COMMAND_FORMATS):
        layout = wire.COMMAND_FORMATS[packet[0]]
        if len(packet) == 2 + struct.calcsize(layout):
            return struct.unpack(layout, packet[2:])
    raise Refusal(wire.MALFORMED)


class Commands:
    def __init__(self, mask: Mask) -> None:
        self._mask = mask
        self._fan_owner: Session | None = None

    def service(self) -> None:
        if self._fan_owner and not self._fan_owner.open and self._mask.fan:
            self._mask.fan.value(0)
            self._fan_owner = None

    async def serve(self, session: Session) -> None:
        packet, session.inbox = session.inbox or b"", None
        try:
            try:
                status, value = wire.OK, await self._carry_out(session, packet) or 0
            except Refusal as refusal:
                status, value = refusal.args[0], 0
            except (OSError, SensorError):
                status, value = wire.FAILED, 0
            head = (packet + b"\xff\xff")[:2]
            reply = struct.pack(wire.REPLY_FORMAT, head[0], head[1], status, value)
            while session.open and not session.inbox and not session.offer(wire.REPLY, reply):
                await asyncio.sleep_ms(20)
        finally:
            session.busy = False

    async def _carry_out(self, session: Session, packet: bytes) -> int | None:
        arguments = parse(packet)
        if packet[0] in _NEED_BUTTON:
            self._need_button(session)
        handlers: tuple = (
            self._hello, self._open, self._read, self._start, self._stop, self._fetched,
            self._delete, self._stage, self._apply, self._restart, self._spirometry, self._fan,
            self._recalibrate,
        )  # fmt: skip
        return await handlers[packet[0]](session, *arguments)

    def _need_button(self, session: Session) -> None:
        if session.allowed is None:
            self._mask.asking = session
            raise Refusal(wire.PRESS_BUTTON)
        if not session.allowed:
            raise Refusal(wire.REFUSED)

    def _need_no_test(self) -> None:
        if self._mask.logbook.number:
            raise Refusal(wire.BUSY)

    async def _hello(self, session: Session) -> int:
        return self._mask.boot

    async def _open(self, session: Session, kind: int, number: int) -> int:
        mask = self._mask
        if kind == wire.TEST:
            return await self._open_test(session, number)
        if kind == wire.LISTING:
            self._need_button(session)
            session.document = framing.chunk(framing.TABLE, await shelf.listing())
            return len(session.document)
        if kind == wire.INFO:
            facts = mask.info()
        elif kind == wire.SETTINGS:
            self._need_button(session)
            facts = mask.settings
        elif kind == wire.HEALTH:
            self._need_button(session)
            from .modes.health import measure

            facts = await measure(mask, max(1, min(number, 60)))
        else:
            raise Refusal(wire.MALFORMED)
        await mask.flow.slot()
        session.document = framing.chunk(framing.JSON, json.dumps(facts).encode())
        return len(session.document)

    async def _open_test(self, session: Session, number: int) -> int:
        if not number or number != session.test:
            self._need_button(session)
        if number and number == self._mask.logbook.number:
            await self._mask.logbook.flush_gently()
        _, mark, size, fetched = await self._entry(number)
        session.document = shelf.path(number, mark, fetched)
        return size

    async def _entry(self, number: int) -> tuple[int, ...]:
        entry = await shelf.find(number)
        if entry is None:
            raise Refusal(wire.NOT_FOUND)
        return entry

    async def _read(self, session: Session, block: int, count: int) -> None:
        if block > 1_000_000:  # beyond the largest flash chip
            raise Refusal(wire.MALFORMED)
        document = session.document
        with open(document, "rb") if isinstance(document, str) else io.BytesIO(document) as file:
            file.seek(block * wire.BLOCK_BYTES)
            for sent in range(count):
                data = file.read(wire.BLOCK_BYTES)
                packet = struct.pack("<H", (block + sent) & 0xFFFF) + data
                if not sent % _PACKETS_A_SLOT:
                    await self._mask.flow.slot()
                while data and session.open and not session.offer(wire.DATA, packet):
                    await self._mask.flow.slot()
                if not data or not session.open or session.inbox:
                    return

    async def _start(self, session: Session, token: int) -> int:
        if self._mask.gas.paused:
            raise Refusal(wire.BUSY)
        await self._mask.start_test(token)
        if not self._mask.logbook.number:
            raise Refusal(wire.FAILED)
        session.test = self._mask.logbook.number
        return session.test

    async def _stop(self, session: Session, token: int) -> None:
        if self._mask.logbook.number:
            if not token or token != self._mask.token:  # a stranger must not end a test
                self._need_button(session)
            self._mask.stop_test()

    async def _stored(self, number: int, mark: int) -> tuple[str, int]:
        """The path and size of a finished test."""
        _, its_mark, size, fetched = await self._entry(number)
        if mark != its_mark:
            raise Refusal(wire.NOT_FOUND)
        if number == self._mask.logbook.number:
            raise Refusal(wire.BUSY)
        await self._mask.flow.inhale(2000)
        return shelf.path(number, mark, fetched), size

    async def _fetched(self, session: Session, number: int, mark: int, size: int) -> None:
        path, its_size = await self._stored(number, mark)
        if size != its_size:
            raise Refusal(wire.NOT_FOUND)
        os.rename(path, shelf.path(number, mark, 1))
        await self._retidy()

    async def _delete(self, session: Session, number: int, mark: int) -> None:
        os.remove((await self._stored(number, mark))[0])
        await self._retidy()

    async def _retidy(self) -> None:
        """Lets a storage warning go, now that there may be room."""
        if self._mask.state.flags & (wire.DISK_LOW | wire.DISK_FULL):
            if not self._mask.logbook.number:
                await self._mask.logbook.tidy()

    async def _stage(self, session: Session, offset: int, data: bytes) -> None:
        if offset > len(session.patch) or offset >= wire.PATCH_MAX_BYTES:
            raise Refusal(wire.MALFORMED)
        session.patch = session.patch[:offset] + data

    async def _apply(self, session: Session, size: int, checksum: int) -> None:
        text = bytes(session.patch[:size])
        try:
            if len(text) != size or binascii.crc32(text) != checksum:
                raise ValueError
            patch = json.loads(text)
            if not isinstance(patch, dict) or list(patch) != ["mass_kg"]:
                self._need_no_test()
            await self._mask.flow.inhale(2000)
            self._mask.change(patch)
        except (ValueError, TypeError):
            raise Refusal(wire.MALFORMED)

    async def _restart(self, session: Session) -> None:
        self._need_no_test()
        asyncio.create_task(self._restart_after_reply())

    async def _restart_after_reply(self) -> None:
        await asyncio.sleep_ms(500)
        self._mask.restart()

    async def _spirometry(self, session: Session, on: int) -> None:
        if on > 1:
            raise Refusal(wire.MALFORMED)
        self._need_no_test()
        from .modes import spirometry

        spirometry.switch(self._mask, session if on else None)

    async def _fan(self, session: Session, on: int) -> None:
        if on > 1:
            raise Refusal(wire.MALFORMED)
        if not self._mask.fan:
            raise Refusal(wire.NOT_FOUND)
        self._mask.fan.value(on)
        self._fan_owner = session

    async def _recalibrate(self, session: Session, ppm: int) -> None:
        """Permanent, so refused unless the SCD30 has had two minutes of steady air."""
        mask = self._mask
        if not 400 <= ppm <= 2000:
            raise Refusal(wire.MALFORMED)
        self._need_button(session)
        self._need_no_test()
        if mask.demo or mask.live.air.steady_polls < 60:
            raise Refusal(wire.BUSY)
        await mask.sensors[1].driver.recalibrate(ppm)
