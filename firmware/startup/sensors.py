"""Finds the sensors. A chip's driver is imported only once it has answered, or is expected."""

import asyncio
import time

from micropython import const

from ..common import clock, state
from ..drivers import faults
from ..drivers.bus import Bus
from ..drivers.faults import SensorError
from ..drivers.parts import PARTS, Part
from ..drivers.sen0322 import SEN0322
from ..sampling.sensor import Sensor, Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TRIES = const(3)  # one garbled transfer must not hide a chip
_SDP_ADDRESSES = (0x25, 0x26)
_D6F_ADDRESSES = (0x6C, 0x6D, 0x6E, 0x6F)
_CHIPS = (
    ("SDP8xx", _SDP_ADDRESSES),
    ("D6F-PH", _D6F_ADDRESSES),
    ("SCD30", (0x61,)),
    ("SEN0322", (0x70, 0x71, 0x72, 0x73)),
)
_USUAL_PINS = ((21, 22), (25, 26))  # SDA and SCL
_SCD30_BOOT_MS = const(2000)
# By the register that holds a chip's number, and that number
_BAROMETERS = (
    (0xD0, {0x55: "bmp180", 0x58: "bmp280", 0x60: "bme280"}),
    (0x00, {0x50: "bmp388", 0x60: "bmp390"}),
)


def _pressure_driver(bus: Bus, part: Part, address: int) -> "Any":
    if part.product:
        from ..drivers.sdp8xx import SDP8xx

        return SDP8xx(bus, part)
    from ..drivers.d6f import D6F

    return D6F(bus, part, address)


async def _sdp_part(bus: Bus, address: int) -> Part | None:
    for part in PARTS.values():
        for _ in range(_TRIES if part.address == address else 0):
            try:
                await _pressure_driver(bus, part, address).start()
                return part
            except SensorError as error:
                if error.args[0] == faults.WRONG_PART:
                    break
    return None


async def _pressure(bus: Bus, expected: Part) -> Sensor:
    """The part that answers, or else the expected one. It stays the same until a restart."""
    part, address = expected, expected.address
    for each in _SDP_ADDRESSES + _D6F_ADDRESSES:
        if bus.answers(each):
            address = each
            if each in _SDP_ADDRESSES:
                part = await _sdp_part(bus, each) or expected
            elif expected.product:  # an Omron cannot say which it is: take the published masks'
                part = PARTS["d6f-ph0025"]
            break
    return Sensor(part.label, _pressure_driver(bus, part, address), bus)


def _barometer_driver(name: str) -> "Any":
    if name == "bmp180":
        from ..drivers.bmp180 import BMP180

        return BMP180
    if name in ("bmp280", "bme280"):
        from ..drivers.bmp280 import BMP280

        return BMP280
    from ..drivers.bmp388 import BMP388

    return BMP388


def _barometer(bus: Bus) -> Sensor | None:
    for address in (0x76, 0x77) * _TRIES:
        if bus.answers(address):
            from ..drivers.bmp import registers

            try:
                for register, names in _BAROMETERS:
                    name = names.get(registers(bus, address, register, 1)[0])
                    if name:
                        driver = _barometer_driver(name)(bus, address, name)
                        return Sensor("Barometer", driver, bus)
            except SensorError:
                pass
    return None


async def _stc31(bus: Bus) -> Sensor | None:
    if not bus.answers(0x29):
        return None
    from ..drivers.stc31 import STC31

    driver = STC31(bus)
    try:
        await driver.start()
    except SensorError as error:
        if error.args[0] == faults.WRONG_PART:  # the self-check says why it is left unused
            return None
    return Sensor("STC31", driver, bus)


async def _scd30(bus: Bus, expected: bool, began: clock.Ticks) -> Sensor | None:
    while not (expected or bus.answers(0x61)):
        if clock.since(began) > _SCD30_BOOT_MS:
            return None
        await asyncio.sleep_ms(100)
    from ..drivers.scd30 import SCD30

    return Sensor("SCD30", SCD30(bus), bus)


async def discover(bus: Bus, settings: dict, demo: bool) -> Sensors:
    if demo:
        from ..drivers.demo import drivers

        flow, co2, o2 = drivers(settings)
        made_up = {state.CO2: Sensor("SCD30", co2, bus), state.O2: Sensor("SEN0322", o2, bus)}
        return Sensors(Sensor(flow.part.label, flow, bus), made_up)
    began = time.ticks_ms()
    pressure = await _pressure(bus, PARTS[settings["pressure_sensor"]])
    slow = {
        state.O2: Sensor("SEN0322", SEN0322(bus), bus),
        state.HPA: _barometer(bus),
        state.WIDE_CO2: await _stc31(bus),
        state.CO2: await _scd30(bus, settings["expect_scd30"], began),
    }
    sensors = Sensors(pressure, {first: sensor for first, sensor in slow.items() if sensor})
    sensors.doubt_tube(settings)
    return sensors


def elsewhere(settings: dict) -> tuple[int, int, list[str]] | None:
    """The SDA and SCL on which chips answer, and their names. Either pair may be swapped."""
    chosen = settings["sda"], settings["scl"]
    for pair in _USUAL_PINS + (chosen,):
        for sda, scl in (pair, (pair[1], pair[0])):
            if (sda, scl) != chosen and settings["fan_pin"] not in pair:
                bus = Bus(sda, scl)
                names = [name for name, places in _CHIPS if any(map(bus.answers, places))]
                if names:
                    return sda, scl, names
    return None
