"""A bleak scanner and client on the virtual radio, so that the real logger is what runs."""

import asyncio
import contextlib
from collections.abc import Awaitable, Iterator
from typing import Any, TypeVar

from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bumble.core import UUID, AdvertisingData, BaseBumbleError
from bumble.device import Advertisement, Connection, Device

T = TypeVar("T")
_ROUND_TRIP_S = 0.03
_SERVICE_LISTS = {0x02: 2, 0x03: 2, 0x06: 16, 0x07: 16}  # field type, and bytes to a UUID


def _text(uuid: UUID) -> str:
    return normalize_uuid_str(uuid.to_hex_str("-"))


def _services(data: AdvertisingData) -> Iterator[str]:
    for kind, value in data.ad_structures:
        if size := _SERVICE_LISTS.get(kind):
            for at in range(0, len(value), size):
                yield _text(UUID.from_bytes(value[at : at + size]))


class Scanner(BaseBleakScanner):
    def __init__(
        self, callback: Any, uuids: Any, mode: str, *, adapter_device: Device, **_: Any
    ) -> None:
        super().__init__(callback, uuids)
        self._device = adapter_device

    async def start(self) -> None:
        self.seen_devices = {}
        self._device.on(self._device.EVENT_ADVERTISEMENT, self._heard)
        await self._device.start_scanning(legacy=True)

    async def stop(self) -> None:
        self._device.remove_listener(self._device.EVENT_ADVERTISEMENT, self._heard)
        await self._device.stop_scanning(legacy=True)

    def _heard(self, advert: Advertisement) -> None:
        uuids = list(_services(advert.data))
        if self.is_allowed_uuid(uuids):
            name = advert.data.get(AdvertisingData.Type.COMPLETE_LOCAL_NAME)
            data = AdvertisementData(name, {}, {}, uuids, None, advert.rssi, ())
            address = str(advert.address)
            device = self.create_or_update_device(address, address, name, None, data)
            self.call_detection_callbacks(device, data)


class Client(BaseBleakClient):
    aborted_attempts = 0  # BlueZ reports each as a disconnection, and bleak retries by itself

    def __init__(self, device: Any, *, adapter_device: Device, **kwargs: Any) -> None:
        super().__init__(device, **kwargs)
        self._device = adapter_device
        self._connection: Connection | None = None

    @property
    def mtu_size(self) -> int:
        return 23

    @property
    def is_connected(self) -> bool:
        return self._connection is not None

    async def _att(self, request: Awaitable[T]) -> T:
        """Bumble cancels a request when the link drops; bleak raises BleakError."""
        task = asyncio.ensure_future(request)
        try:
            await asyncio.wait([task], timeout=5)
        finally:
            task.cancel()
        if not task.done() or task.cancelled() or isinstance(task.exception(), BaseBumbleError):
            raise BleakError("The GATT request failed")
        return task.result()

    def _gatt(self) -> Any:
        if self._connection is None:
            raise BleakError("Not connected")
        return self._connection.gatt_client

    async def connect(self, pair: bool, **kwargs: Any) -> None:
        for _ in range(self.aborted_attempts):
            await asyncio.sleep(10 * _ROUND_TRIP_S)
            self._gone(0)
        self._connection = await self._att(self._device.connect(self.address, timeout=4))
        self._connection.on(self._connection.EVENT_DISCONNECTION, self._gone)
        await asyncio.sleep(20 * _ROUND_TRIP_S)  # what discovery takes on a real link
        self.services = BleakGATTServiceCollection()
        for proxy in await self._att(self._gatt().discover_services()):
            service = BleakGATTService(proxy, proxy.handle, _text(proxy.uuid))
            self.services.add_service(service)
            for member in await self._att(proxy.discover_characteristics()):
                properties: Any = str(member.properties).lower().split("|")
                self.services.add_characteristic(
                    BleakGATTCharacteristic(
                        member, member.handle, _text(member.uuid), properties, lambda: 20, service
                    )
                )

    def _gone(self, reason: int) -> None:
        self._connection = None
        if self._disconnected_callback:
            self._disconnected_callback()

    async def disconnect(self) -> None:
        if self._connection:
            with contextlib.suppress(BleakError):
                await self._att(self._connection.disconnect())

    async def read_gatt_char(self, characteristic: Any, **kwargs: Any) -> bytearray:
        return bytearray(await self._att(self._gatt().read_value(characteristic.obj)))

    async def write_gatt_char(self, characteristic: Any, data: Any, response: bool) -> None:
        await asyncio.sleep(_ROUND_TRIP_S)
        await self._att(self._gatt().write_value(characteristic.obj, bytes(data), response))

    async def start_notify(self, characteristic: Any, callback: Any, **kwargs: Any) -> None:
        await asyncio.sleep(_ROUND_TRIP_S)
        await self._att(
            self._gatt().subscribe(characteristic.obj, lambda value: callback(bytearray(value)))
        )

    async def stop_notify(self, characteristic: Any) -> None:
        await self._att(self._gatt().unsubscribe(characteristic.obj))

    async def _unsupported(self, *args: Any, **kwargs: Any) -> Any:
        raise BleakError("The virtual radio has neither pairing nor raw descriptors")

    pair = unpair = read_gatt_descriptor = write_gatt_descriptor = _unsupported
