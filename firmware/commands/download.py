"""The command that sends blocks of the open document."""

import struct

from micropython import const

from ..common import wire
from ..common.ondemand import keep_place, open_file
from ..common.wire import Refusal
from ..link.session import Session
from ..mask import Mask
from ..storage.stored_tests import FOLDER, LATEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKETS_A_SLOT = const(3)  # just above what 4 packets each 30 ms carry, and within UART's FIFO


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
