"""What each published mask is made of. This is the truth, where vo2mask.models is the belief."""

from dataclasses import dataclass

from vo2mask.emulator.chips import bosch, d6f, sdp810
from vo2mask.emulator.chips.base import Chip
from vo2mask.emulator.scene import Venturi

PressureChip = sdp810.SDP810 | d6f.D6F0025


@dataclass(frozen=True)
class Build:
    pressure: type[PressureChip]
    tube: Venturi
    scd30: bool = True
    barometer: type[Chip] | None = None
    pins: tuple[int, int] = (21, 22)  # SDA and SCL


def _printed(throat_mm: float, cd: float = 0.95) -> Venturi:
    """Between the settings' 0.97 and the 0.92 that one builder's syringe gave."""
    return Venturi(26, throat_mm, lambda reynolds: cd)


BUILDS = {
    "stock": Build(sdp810.SDP810, Venturi(), pins=(25, 26)),
    "instructables-16": Build(d6f.D6F0025, _printed(16), scd30=False),
    "instructables-20": Build(d6f.D6F0025, _printed(20), barometer=bosch.BME280),
    "snork": Build(d6f.D6F0025, _printed(20, cd=0.85), barometer=bosch.BMP280),  # a made-up duct
    "zanppa": Build(sdp810.SDP801, _printed(19), scd30=False, barometer=bosch.BMP388),
}
