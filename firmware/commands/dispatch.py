"""Carries out what a client asks. A command that fails any check changes nothing."""

import asyncio
import binascii
import json
import struct

from micropython import const

from ..common import framing, wire
from ..common.ondemand import forget
from ..common.wire import Refusal
from ..link.session import Session
from ..mask import Mask
from ..storage import stored_tests

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKETS_A_SLOT = const(3)  # just above what 4 packets each 30 ms carry, and within UART's FIFO


def parse(packet: bytes) -> tuple:
    """The command's arguments."""
    if len(packet) >= 2 and packet[0] < len(wire.COMMAND_FORMATS):
        layout = wire.COMMAND_FORMATS[packet[0]]
        if len(packet) == 2 + struct.calcsize(layout):
            return struct.unpack(layout, packet[2:])
    raise Refusal(wire.MALFORMED)


def _block(parts: Any, number: int) -> bytes:
    data, skip = b"", number * wire.BLOCK_BYTES
    for part in parts:
        if skip < len(part) and len(data) < wire.BLOCK_BYTES:
            data += part[max(0, skip) : max(0, skip) + wire.BLOCK_BYTES - len(data)]
        skip -= len(part)
    return data


def _stage(session: Session, offset: int, data: bytes) -> None:
    if offset > len(session.patch) or offset >= wire.PATCH_MAX_BYTES:
        raise Refusal(wire.MALFORMED)
    session.patch = session.patch[:offset] + data


class Commands:
    def __init__(self, mask: Mask) -> None:
        self._mask = mask

    async def serve(self, session: Session) -> None:
        packet, session.inbox = session.inbox or b"", None
        try:
            status, value = await self._outcome(session, packet)
            head = (packet + b"\xff\xff")[:2]
            reply = struct.pack(wire.REPLY_FORMAT, head[0], head[1], status, value)
            while session.open and not session.inbox and not session.offer(wire.REPLY, reply):
                await asyncio.sleep_ms(20)
        finally:
            session.busy = False

    async def _outcome(self, session: Session, packet: bytes) -> tuple[int, int]:
        for _ in range(5):
            try:
                return wire.OK, await self._carry_out(session, packet) or 0
            except Refusal as refusal:
                return refusal.args[0], 0
            except OSError:
                break
            except MemoryError:  # a page may be half painted; every command is safe to repeat
                await asyncio.sleep_ms(370)
        return wire.FAILED, 0

    async def _carry_out(self, session: Session, packet: bytes) -> int | None:
        arguments = parse(packet)
        command = packet[0]
        if command <= wire.STOP:
            handler: Any = (self._hello, self._open, self._read, self._start, self._stop)[command]
            return await handler(session, *arguments)
        if command == wire.START_GUIDED:
            return await self._start(session, *arguments)
        if command == wire.NEXT_STEP:
            self._next_step(session, *arguments)
            return None
        if command != wire.SPIROMETRY:
            self._need_button(session)
        if command == wire.STAGE:
            _stage(session, *arguments)
            return None
        if command == wire.APPLY:
            await self._apply(session, *arguments)
            return None
        from .maintenance import HANDLERS

        forget("maintenance")
        return await HANDLERS[command](self._mask, session, *arguments)

    def _need_button(self, session: Session) -> None:
        if session.allowed is None:
            self._mask.asking = session
            raise Refusal(wire.PRESS_BUTTON)
        if not session.allowed:
            raise Refusal(wire.REFUSED)

    async def _hello(self, session: Session) -> int:
        return self._mask.boot

    async def _open(self, session: Session, kind: int, number: int) -> int:
        mask = self._mask
        session.document = []
        if kind == wire.TEST:
            return await self._open_test(session, number)
        if kind == wire.LISTING:
            self._need_button(session)
            session.document = framing.chunk_parts(framing.TABLE, [await stored_tests.listing()])
            return sum(map(len, session.document))
        if kind == wire.RESULTS:
            self._need_button(session)
            from ..storage.results import packets

            forget("results")
            session.document = framing.chunk_parts(framing.RESULT, [packets()])
            return sum(map(len, session.document))
        if kind == wire.INFO:
            facts = mask.info()
        elif kind == wire.SETTINGS:
            self._need_button(session)
            facts = mask.settings
        elif kind == wire.HEALTH:
            self._need_button(session)
            from .diagnostics import measure

            forget("diagnostics")
            facts = await measure(mask, max(1, min(number, 60)))
        else:
            raise Refusal(wire.MALFORMED)
        await mask.flow.slot()
        session.document = framing.json_parts(facts)
        return sum(map(len, session.document))

    async def _open_test(self, session: Session, number: int) -> int:
        if not number or number != session.test:
            self._need_button(session)
        if number and number == self._mask.logbook.number:
            await self._mask.logbook.flush_gently()
        _, mark, size, fetched = await stored_tests.find(number)
        session.document = stored_tests.path(number, mark, fetched)
        return size

    async def _read(self, session: Session, block: int, count: int) -> None:
        if block > 1_000_000:  # beyond the largest flash chip
            raise Refusal(wire.MALFORMED)
        document = session.document
        file = open(document, "rb") if isinstance(document, str) else None
        try:
            if file:
                file.seek(block * wire.BLOCK_BYTES)
            for at in range(block, block + count):
                data = file.read(wire.BLOCK_BYTES) if file else _block(document, at)
                packet = struct.pack("<H", at & 0xFFFF) + data
                if not at % _PACKETS_A_SLOT:
                    await self._mask.flow.slot()
                while data and session.open and not session.offer(wire.DATA, packet):
                    await self._mask.flow.slot()
                if not data or not session.open or session.inbox:
                    return
        finally:
            if file:
                file.close()

    async def _apply(self, session: Session, size: int, checksum: int) -> None:
        mask = self._mask
        text = bytes(session.patch[:size])
        await mask.flow.inhale(2000)
        try:
            patch = json.loads(text) if binascii.crc32(text) == checksum else None
            if isinstance(patch, dict) and mask.logbook.number and list(patch) != ["mass_kg"]:
                raise Refusal(wire.BUSY)
            mask.change(patch)
        except (ValueError, TypeError):
            raise Refusal(wire.MALFORMED)

    async def _start(self, session: Session, token: int, *plan: int) -> int:
        mask = self._mask
        repeated = mask.guide and mask.logbook.number and token == mask.token
        if mask.gas.paused or (plan and mask.testing() and not repeated):
            raise Refusal(wire.BUSY)
        if plan and not repeated:
            from .guided import start

            await start(mask, token, *plan)
        else:
            await mask.start_test(token)
        if not mask.logbook.number:
            raise Refusal(wire.FAILED)
        session.test = mask.logbook.number
        return session.test

    def _need_token(self, session: Session, token: int) -> None:
        if not token or token != self._mask.token:  # a stranger must not end a test
            self._need_button(session)

    async def _stop(self, session: Session, token: int) -> None:
        if self._mask.testing():
            self._need_token(session, token)
            self._mask.stop_test()

    def _next_step(self, session: Session, token: int, step: int) -> None:
        if self._mask.guide:
            self._need_token(session, token)
            self._mask.guide.advance(step)
