"""Looks for the optional chips. A driver is imported only once its chip has answered."""

from .. import state
from ..bus import Bus
from ..faults import SensorError
from ..sensor import Sensor

_CHIP_ID = 0xD0


def _barometer(bus: Bus, address: int) -> Sensor | None:
    from ..drivers.bmp import registers

    chip = registers(bus, address, _CHIP_ID, 1)[0]
    if chip == 0x55:
        from ..drivers.bmp180 import BMP180

        return Sensor("Barometer", BMP180(bus, address), bus)
    if chip in (0x58, 0x60):
        from ..drivers.bmp280 import BMP280

        return Sensor("Barometer", BMP280(bus, address), bus)
    return None


def _stc31(bus: Bus, address: int) -> Sensor | None:
    from ..drivers.stc31 import STC31

    return Sensor("STC31", STC31(bus, address), bus)


def find(bus: Bus) -> dict[int, Sensor]:
    """By the place of their reading."""
    found = {}
    places = ((0x76, state.HPA), (0x77, state.HPA), (0x29, state.WIDE_CO2))
    for address, reading in places * 3:  # one garbled transfer must not hide a chip
        try:
            if reading not in found and bus.answers(address):
                sensor = (_barometer if reading == state.HPA else _stc31)(bus, address)
                if sensor:
                    found[reading] = sensor
        except SensorError:
            pass
    return found
