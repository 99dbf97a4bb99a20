"""Finds a mask with bleak and subscribes to its channels."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Mapping
from typing import Any

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakCharacteristicNotFoundError, BleakError

from vo2mask.errors import Vo2maskError
from vo2mask.link.transport import LinkLost, Receiver
from vo2mask.protocol import wire

_SCAN_S = 10.0
_LOOK_FOR_OTHERS_S = 1.5
_FIRST_ATTEMPTS = 3  # a first connection often fails, on every system
_FAILURES = (BleakError, OSError, EOFError)  # TimeoutError is an OSError
_NOTIFYING = (wire.REPLY, wire.DATA, wire.FAST, wire.SLOW, wire.EXTRA, wire.LIVE, wire.BATCH)
_NEWER = (wire.GUIDE, wire.RESULT)  # which older firmware lacks


def _cause(error: BaseException) -> str:
    """Many of bleak's errors have no text, and some have a code after it."""
    if isinstance(error, TimeoutError):
        return "no answer came in time"
    texts = [part.strip(" .") for part in error.args if isinstance(part, str)]
    return ": ".join(filter(None, texts)) or "the system gave no reason"


def _not_connected(error: BaseException) -> LinkLost:
    if isinstance(error, BleakCharacteristicNotFoundError):
        return LinkLost(
            "Could not connect: the mask's services are not those of this version. Update it with"
            " 'vo2mask deploy', then switch this computer's Bluetooth off and on."
        )
    return LinkLost(
        f"Could not connect: {_cause(error)}. Move closer to the mask and restart it, or connect"
        " it by cable and add --usb."
    )


class BleTransport:
    def __init__(self, device: BLEDevice, options: Mapping[str, Any]) -> None:
        self.lost = asyncio.Event()
        self._client = BleakClient(device, lambda _: self.lost.set(), timeout=15, **options)

    async def open(self, receive: Receiver) -> None:
        def listener(channel: int) -> Callable[[Any, bytearray], None]:
            return lambda _, packet: receive(channel, bytes(packet))

        try:
            await self._client.connect()
            self.lost.clear()  # on Linux bleak retries by itself, and reports each try as a drop
            for channel in _NOTIFYING:
                await self._client.start_notify(wire.uuid(channel), listener(channel))
            for channel in _NEWER:
                with contextlib.suppress(BleakCharacteristicNotFoundError):
                    await self._client.start_notify(wire.uuid(channel), listener(channel))
        except BaseException as error:
            await self.close()
            if isinstance(error, _FAILURES):
                raise _not_connected(error) from error
            raise

    async def send(self, command: bytes) -> None:
        try:
            await self._client.write_gatt_char(wire.uuid(wire.COMMAND), command, response=True)
        except _FAILURES as error:
            raise LinkLost("The Bluetooth link dropped.") from error

    async def close(self) -> None:
        with contextlib.suppress(*_FAILURES):
            await self._client.disconnect()


class BleConnector:
    def __init__(
        self,
        name: str | None = None,
        scanner_options: Mapping[str, Any] | None = None,
        client_options: Mapping[str, Any] | None = None,
        now: Callable[[], float] = time.time,
    ) -> None:
        """`name` is part of the mask's name. Once connected, it returns only to the same mask."""
        self._name = (name or "").lower()
        self._scanner_options = scanner_options or {}
        self._client_options = client_options or {}
        self._address: str | None = None
        self.now = now

    async def connect(self, receive: Receiver) -> BleTransport:
        device = await self._find()
        for _ in range(0 if self._address else _FIRST_ATTEMPTS - 1):
            with contextlib.suppress(LinkLost):
                return await self._open(device, receive)
            await asyncio.sleep(1)
        return await self._open(device, receive)

    async def _open(self, device: BLEDevice, receive: Receiver) -> BleTransport:
        transport = BleTransport(device, self._client_options)
        await transport.open(receive)
        self._address = device.address
        return transport

    async def scan(
        self, services: list[str], wanted: Callable[[BLEDevice], bool], linger_s: float
    ) -> list[BLEDevice]:
        """Listen until the first wanted device with one of these services, and a little longer."""
        found: dict[str, BLEDevice] = {}
        heard = asyncio.Event()

        def note(device: BLEDevice, advert: Any) -> None:
            device.name = advert.local_name or device.name
            if wanted(device):
                found[device.address] = device
                heard.set()

        try:
            async with BleakScanner(note, services, **self._scanner_options):
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(heard.wait(), _SCAN_S)
                    await asyncio.sleep(linger_s)
        except _FAILURES as error:
            raise LinkLost(
                f"Bluetooth is not available ({_cause(error)}). Switch it on and allow this"
                " program to use it, or connect the mask by cable and add --usb."
            ) from error
        return list(found.values())

    async def _find(self) -> BLEDevice:
        def wanted(device: BLEDevice) -> bool:
            if self._address:
                return device.address == self._address
            return self._name in (device.name or "").lower()

        linger_s = 0 if self._address else _LOOK_FOR_OTHERS_S
        masks = await self.scan([wire.uuid(0)], wanted, linger_s)
        if not masks:
            raise LinkLost(
                "No mask found. Check that its screen says 'waiting', not 'streaming' to another"
                " device, and that it is within a few metres."
            )
        if len(masks) > 1:
            names = ", ".join(sorted(mask.name or mask.address for mask in masks))
            raise Vo2maskError(f"Several masks are in range: {names}. Choose one with --mask.")
        return masks[0]
