"""The firmware's own definitions of packets, framing and settings."""

from typing import TYPE_CHECKING

from vo2mask.board_files import shared

if TYPE_CHECKING:
    from firmware import framing, settings, wire
else:
    framing, settings, wire = shared("framing"), shared("settings"), shared("wire")

__all__ = ["framing", "settings", "wire"]
