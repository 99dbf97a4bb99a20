"""The commands that open and send a document: facts, a table or a stored test."""

import struct

from micropython import const

from ..common import framing, wire
from ..common.ondemand import forget, keep_place, open_file
from ..common.wire import Refusal
from ..link.session import Session
from ..mask import Mask
from ..storage.stored_tests import FOLDER, LATEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKETS_A_SLOT = const(3)  # just above what 4 packets each 30 ms carry, and within UART's FIFO


async def open_(mask: Mask, session: Session, kind: int, number: int) -> int:
    """Returns the size."""
    session.document = []
    if kind > wire.RESULTS:
        raise Refusal(wire.MALFORMED)
    if kind != wire.INFO and not (kind == wire.TEST and 0 < number == session.test):
        mask.need_button(session)
    if kind in (wire.TEST, wire.LISTING):
        return await _open_stored(mask, session, kind, number)
    session.document = await _parts(mask, kind, number)
    return sum(map(len, session.document))


async def _open_stored(mask: Mask, session: Session, kind: int, number: int) -> int:
    from ..storage import stored_tests

    forget("stored_tests")
    if kind == wire.LISTING:
        session.document = framing.chunk_parts(framing.TABLE, [await stored_tests.listing()])
        return sum(map(len, session.document))
    if 0 < number == mask.logbook.number:
        await mask.logbook.flush_gently()
    _, mark, size, fetched = await stored_tests.find(number)
    session.document = stored_tests.path(number, mark, fetched)
    return size


async def _parts(mask: Mask, kind: int, number: int) -> list:
    if kind == wire.RESULTS:
        from ..storage import results

        forget("results")
        return framing.chunk_parts(framing.RESULT, [results.read()[0]])
    if kind == wire.HEALTH:
        from .diagnostics import measure

        forget("diagnostics")
        facts = await measure(mask, max(1, min(number, 60)))
    else:
        facts = mask.info() if kind == wire.INFO else mask.settings
    await mask.flow.slot()
    return framing.json_parts(facts)


def _block(parts: Any, number: int) -> bytes:
    data, skip = b"", number * wire.BLOCK_BYTES
    for part in parts:
        if skip < len(part) and len(data) < wire.BLOCK_BYTES:
            data += part[max(0, skip) : max(0, skip) + wire.BLOCK_BYTES - len(data)]
        skip -= len(part)
    return data


def _reopen(path: str) -> Any:
    try:
        return open_file(path, "rb")
    except OSError:  # the next test's start has moved it
        return open_file(path.replace(LATEST, FOLDER), "rb")


async def read(mask: Mask, session: Session, block: int, count: int) -> None:
    if block > 1_000_000:  # beyond the largest flash chip
        raise Refusal(wire.MALFORMED)
    document = session.document
    file = _reopen(document) if isinstance(document, str) else None
    try:
        if file:
            file.seek(block * wire.BLOCK_BYTES)
        for at in range(block, block + count):
            data = file.read(wire.BLOCK_BYTES) if file else _block(document, at)
            packet = struct.pack("<H", at & 0xFFFF) + data
            if not at % _PACKETS_A_SLOT:
                await mask.flow.slot()
            while data and session.open and not session.offer(wire.DATA, packet):
                await mask.flow.slot()
            if not data or not session.open or session.inbox:
                return
    finally:
        if file:
            file.close()
            keep_place(file)
