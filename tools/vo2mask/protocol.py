"""The firmware's own definitions of packets, framing, settings and a guided test's words."""

from typing import TYPE_CHECKING

from vo2mask.board_files import shared

if TYPE_CHECKING:
    from firmware.common import framing, physics, wire
    from firmware.guide import screening, wording
    from firmware.storage import settings
else:
    framing, physics, wire = (shared(f"common.{name}") for name in ("framing", "physics", "wire"))
    screening, wording = (shared(f"guide.{name}") for name in ("screening", "wording"))
    settings = shared("storage.settings")

__all__ = ["framing", "physics", "screening", "settings", "wire", "wording"]
