"""A heart-rate strap or a trainer on the virtual radio."""

import asyncio
import struct
from collections.abc import Callable

from bumble.core import UUID
from bumble.device import Device
from bumble.gatt import Characteristic, Service

from vo2mask.emulator.central import Central

HEART_RATE = (0x180D, 0x2A37)
POWER_METER = (0x1818, 0x2A63)
BIKE = (0x1826, 0x2AD2)
TREADMILL = (0x1826, 0x2ACD)


def heart_packet(bpm: float) -> bytes:
    """With skin contact and one RR interval, as chest straps send it."""
    return struct.pack("<BBH", 0x16, round(bpm), round(61440 / max(1, bpm)))


def bike_packet(watts: float) -> bytes:
    """Speed, cadence and power."""
    return struct.pack("<HHHh", 0x44, 3000, 180, round(watts))


class Gadget:
    def __init__(
        self, device: Device, profile: tuple[int, int], packet: Callable[[float], bytes]
    ) -> None:
        """Once a second it notifies `packet(time)`, if a client has subscribed."""
        self.packet = packet
        self.on = True
        self.device = device
        self._service = profile[0]
        self._measurement: Characteristic[bytes] = Characteristic(
            UUID.from_16_bits(profile[1]),
            Characteristic.Properties.NOTIFY,
            Characteristic.READABLE,
            b"",
        )
        device.add_service(Service(UUID.from_16_bits(profile[0]), [self._measurement]))
        asyncio.create_task(self._run())  # the loop's timers keep it alive

    async def _run(self) -> None:
        device, name = self.device, self.device.name.encode()
        while True:
            if not self.on:
                await device.stop_advertising()
                for connection in list(device.connections.values()):
                    await Central.hang_up(connection)
            elif device.connections:
                now = asyncio.get_running_loop().time()
                await device.notify_subscribers(self._measurement, self.packet(now))
            elif not device.is_advertising:
                await device.start_advertising(
                    advertising_data=b"\x02\x01\x06\x03\x03" + struct.pack("<H", self._service),
                    scan_response_data=bytes([len(name) + 1, 9]) + name,
                    advertising_interval_min=250,
                    advertising_interval_max=250,
                )
            await asyncio.sleep(1)
