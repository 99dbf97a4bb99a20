"""The firmware's own definitions of packets, framing and settings."""

from typing import TYPE_CHECKING

from vo2mask.board_files import shared

if TYPE_CHECKING:
    from firmware.common import framing, wire
    from firmware.storage import settings
else:
    framing, wire = shared("common.framing"), shared("common.wire")
    settings = shared("storage.settings")

__all__ = ["framing", "settings", "wire"]
