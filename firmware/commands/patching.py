"""The commands that take in new settings, and store them."""

import binascii
import json

from ..common import wire
from ..common.wire import Refusal
from ..link.session import Session
from ..mask import Mask


async def stage(mask: Mask, session: Session, offset: int, data: bytes) -> None:
    if offset > len(session.patch) or offset >= wire.PATCH_MAX_BYTES:
        raise Refusal(wire.MALFORMED)
    session.patch = session.patch[:offset] + data


async def apply(mask: Mask, session: Session, size: int, checksum: int) -> None:
    text = bytes(session.patch[:size])
    await mask.flow.inhale(2000)
    try:
        patch = json.loads(text) if binascii.crc32(text) == checksum else None
        if isinstance(patch, dict) and mask.testing() and list(patch) != ["mass_kg"]:
            raise Refusal(wire.BUSY)
        mask.change(patch)
        mask.sensors.doubt_tube(mask.settings)
    except (ValueError, TypeError):
        raise Refusal(wire.MALFORMED)
