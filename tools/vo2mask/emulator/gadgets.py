"""A heart-rate strap or a trainer on the virtual radio."""

import asyncio
import struct
from collections.abc import Callable, Sequence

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


def bike_packet(watts: float, rpm: float = 90) -> bytes:
    """Speed, cadence and power."""
    return struct.pack("<HHHh", 0x44, 3000, round(2 * rpm), round(watts))


class Gadget:
    def __init__(
        self,
        device: Device,
        profile: tuple[int, int],
        packet: Callable[[float], bytes],
        others: Sequence[Characteristic[bytes]] = (),
    ) -> None:
        self.on = True
        self.device = device
        self._service = profile[0]
        self._measurements: list[tuple[Characteristic[bytes], Callable[[float], bytes]]] = []
        self.offer(profile, packet, others)
        asyncio.create_task(self._run())  # the loop's timers keep it alive

    def offer(
        self,
        profile: tuple[int, int],
        packet: Callable[[float], bytes],
        others: Sequence[Characteristic[bytes]] = (),
    ) -> None:
        """Add a service. Once a second it notifies `packet(time)`, unless that is empty."""
        service, number = map(UUID.from_16_bits, profile)
        measurement: Characteristic[bytes] = Characteristic(
            number, Characteristic.Properties.NOTIFY, Characteristic.READABLE, b""
        )
        self.device.add_service(Service(service, [measurement, *others]))
        self._measurements.append((measurement, packet))

    async def _run(self) -> None:
        device, name = self.device, self.device.name.encode()
        task = asyncio.current_task()
        while task and not task.cancelling():  # bumble can swallow a cancellation
            if not self.on:
                await device.stop_advertising()
                for connection in list(device.connections.values()):
                    await Central.hang_up(connection)
            elif device.connections:
                now = asyncio.get_running_loop().time()
                for measurement, packet in self._measurements:
                    if data := packet(now):
                        await device.notify_subscribers(measurement, data)
            elif not device.is_advertising:
                await device.start_advertising(
                    advertising_data=b"\x02\x01\x06\x03\x03" + struct.pack("<H", self._service),
                    scan_response_data=bytes([len(name) + 1, 9]) + name,
                    advertising_interval_min=250,
                    advertising_interval_max=250,
                )
            await asyncio.sleep(1)
