"""The firmware's own definitions of packets, framing, settings and a guided test's words."""

from typing import TYPE_CHECKING

from vo2mask.board_files import shared

if TYPE_CHECKING:
    from firmware.common import framing, wire
    from firmware.guide import wording
    from firmware.storage import settings
else:
    framing, wire = shared("common.framing"), shared("common.wire")
    settings, wording = shared("storage.settings"), shared("guide.wording")

__all__ = ["framing", "settings", "wire", "wording"]
