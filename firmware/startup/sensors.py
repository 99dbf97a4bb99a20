"""Sets up the sensors. An optional chip's driver is imported only once it has answered."""

from ..common import state
from ..drivers.bus import Bus
from ..drivers.faults import SensorError
from ..drivers.scd30 import SCD30
from ..drivers.sdp810 import SDP810
from ..drivers.sen0322 import SEN0322
from ..sampling.sensor import Sensor, Sensors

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


def _optional(bus: Bus) -> dict[int, Sensor]:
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


def find(bus: Bus, settings: dict, demo: bool) -> Sensors:
    if demo:
        from ..drivers.demo import drivers

        pressure, co2, o2 = drivers(settings)
    else:
        pressure, co2, o2 = SDP810(bus), SCD30(bus), SEN0322(bus)
    slow = {} if demo else _optional(bus)
    slow[state.CO2] = Sensor("SCD30", co2, bus)
    slow[state.O2] = Sensor("SEN0322", o2, bus)
    return Sensors(Sensor("SDP810", pressure, bus), slow)
