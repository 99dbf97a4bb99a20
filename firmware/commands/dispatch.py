"""Carries out what a client asks. A command that fails any check changes nothing."""

import asyncio
import gc
import struct

from ..common import wire
from ..common.ondemand import forget
from ..common.wire import Refusal
from ..link.session import Session
from ..mask import Mask

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..guide.steps import Guide


def parse(packet: bytes) -> tuple:
    """The command's arguments."""
    if len(packet) >= 2 and packet[0] < len(wire.COMMAND_FORMATS):
        layout = wire.COMMAND_FORMATS[packet[0]]
        if len(packet) == 2 + struct.calcsize(layout):
            return struct.unpack(layout, packet[2:])
    raise Refusal(wire.MALFORMED)


def prepared(mask: Mask, *plan: int) -> Guide:
    """What made it is out of memory again by the time that the log is opened."""
    gc.collect()
    from .guided import prepare

    return prepare(mask, *plan)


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
                if packet[0] == wire.APPLY:  # which outdates an open document anyway
                    session.document = []
                await asyncio.sleep_ms(370)
        return wire.FAILED, 0

    async def _carry_out(self, session: Session, packet: bytes) -> int | None:
        mask, arguments, command = self._mask, parse(packet), packet[0]
        if command == wire.HELLO:
            return mask.boot
        if command in (wire.START, wire.START_GUIDED, wire.START_SIZED):
            return await self._start(session, *arguments)
        if command in (wire.STOP, wire.NEXT_STEP):
            while mask.starting:  # there is no log to close yet
                await asyncio.sleep_ms(50)
            self._stop(session, *arguments)
            return None
        await mask.flow.inhale(300)  # the rest is loaded from flash
        gc.collect()
        if command == wire.OPEN:
            from .documents import open_

            forget("documents")
            return await open_(mask, session, *arguments)
        if command == wire.READ:
            from .download import read

            forget("download")
            await read(mask, session, *arguments)
            return None
        if command != wire.SPIROMETRY:
            mask.need_button(session)
        if command in (wire.STAGE, wire.APPLY):
            from . import patching

            forget("patching")
            handler: Any = patching.stage if command == wire.STAGE else patching.apply
            return await handler(mask, session, *arguments)
        from .maintenance import HANDLERS

        forget("maintenance", "stored_tests")
        return await HANDLERS[command](mask, session, *arguments)

    async def _start(self, session: Session, token: int, *plan: int) -> int:
        mask = self._mask
        repeated = mask.guide and mask.logbook.number and token == mask.token
        if mask.gas.paused or (plan and mask.testing() and not repeated):
            raise Refusal(wire.BUSY)
        await mask.start_test(token, prepared(mask, *plan) if plan and not repeated else None)
        if not mask.logbook.number:
            raise Refusal(wire.FAILED)
        session.test = mask.logbook.number
        return session.test

    def _stop(self, session: Session, token: int, step: int | None = None) -> None:
        """The test, or only this step of it."""
        mask = self._mask
        if (mask.testing() if step is None else mask.guide) and not 0 < token == mask.token:
            mask.need_button(session)  # a stranger must not end a test
        if step is None:
            mask.stop_test()
        elif mask.guide:
            mask.guide.advance(step)
