"""The desktop's one handle on firmware/common/physics.py, and the analysis's on wire.py."""

from typing import TYPE_CHECKING

from vo2mask import board_files

if TYPE_CHECKING:
    from firmware.common import physics, wire
else:
    physics = board_files.shared("common.physics")
    wire = board_files.shared("common.wire")

__all__ = ["physics", "pressure_at_altitude", "wire"]


def pressure_at_altitude(altitude_m: float) -> float:
    """Barometric pressure of the standard atmosphere, in hPa."""
    return physics.SEA_LEVEL_HPA * (1 - 2.25577e-5 * altitude_m) ** 5.25588
