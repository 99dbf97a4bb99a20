"""The firmware's own definitions of packets, framing, settings and a guided test's words."""

from typing import TYPE_CHECKING

from vo2mask.board_files import shared

if TYPE_CHECKING:
    from firmware.common import framing, physics, wire
    from firmware.guide import wording
    from firmware.storage import settings
else:
    framing, physics, wire = (shared(f"common.{name}") for name in ("framing", "physics", "wire"))
    settings, wording = shared("storage.settings"), shared("guide.wording")

__all__ = ["framing", "physics", "settings", "wire", "wording"]
