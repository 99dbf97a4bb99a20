"""Connects to the chosen strap and trainer, one step at a time, and again when they drop."""

import asyncio
import time

from bluetooth import UUID
from micropython import const

from ..common import clock, state
from ..common.wire import NAN
from . import fitness_packets
from .radio import CONNECT_FAILED, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_SCAN_RESULT = const(5)
_CONNECT = const(7)
_DISCONNECT = const(8)
_SERVICE = const(9)
_SERVICES_DONE = const(10)
_CHARACTERISTIC = const(11)
_CHARACTERISTICS_DONE = const(12)
_DESCRIPTOR = const(13)
_DESCRIPTORS_DONE = const(14)
_WRITE_DONE = const(17)
_NOTIFY = const(18)

_SCAN_MS = const(3000)
_STEP_MS = const(5000)
_FRESH_MS = const(5000)
_MUTE_MS = const(30_000)
# Service and characteristic, best first: a treadmill's load is its speed, all others' is power.
_STRAP = ((0x180D, fitness_packets.HEART_RATE),)
_TRAINER = (
    (0x1826, fitness_packets.TREADMILL),
    (0x1818, fitness_packets.CYCLING_POWER),
    (0x1826, fitness_packets.BIKE),
)


def advertised_name(payload: bytes) -> bytes:
    at = 0
    while at + 1 < len(payload):
        if payload[at + 1] in (8, 9):
            return payload[at + 2 : at + 1 + payload[at]]
        at += 1 + payload[at]
    return b""


class _Device:
    def __init__(self, choice: str, wanted: tuple) -> None:
        self.choice = choice.encode().lower()  # the start of its name, or its address
        self.wanted = wanted
        self.connection: int | None = None
        self.handle = self.characteristic = 0
        self.heard = time.ticks_ms()


class Accessories:
    def __init__(self, radio: Radio, readings: array, strap: str, trainer: str) -> None:
        self._ble: Any = radio.ble  # the stubs mistype connection handles
        self._readings = readings
        choices = (strap, _STRAP), (trainer, _TRAINER)
        self._devices = [_Device(choice, wanted) for choice, wanted in choices if choice]
        self._updated = [time.ticks_ms()] * len(self._readings)
        self._current = self._devices[0]
        self._uuid = UUID(0)
        self._found: Any = None
        self._awaited = 0
        radio.other_events = self._event

    def _event(self, event: int, data: Any) -> None:
        """Runs between any two steps of the tasks. Its memoryviews die on return."""
        if event == _DISCONNECT and data[1] == CONNECT_FAILED:
            event = _CONNECT  # the link may be up all the same; if not, discovery raises
        if event == _NOTIFY:
            self._notified(data[0], data[1], bytes(data[2]))
        elif event == _DISCONNECT:
            for device in self._devices:
                if device.connection == data[0]:
                    device.connection = None
        elif event == _CONNECT:
            self._current.connection = data[0]
        elif event == _SCAN_RESULT:
            if self._found or not self._matches(bytes(data[1]), bytes(data[4])):
                return
            self._found = data[0], bytes(data[1])
        elif event in (_SERVICE, _DESCRIPTOR, _CHARACTERISTIC):
            if data[-1] == self._uuid and not self._found:
                self._found = data[1:-1]
        if event == self._awaited:
            self._awaited = 0

    def _matches(self, address: bytes, payload: bytes) -> bool:
        choice = self._current.choice
        if advertised_name(payload).lower().startswith(choice):
            return True
        return address.hex(":").encode() == choice

    def _notified(self, connection: int, handle: int, packet: bytes) -> None:
        for device in self._devices:
            if device.connection == connection and device.handle == handle:
                device.heard = time.ticks_ms()
                reading = fitness_packets.parse(device.characteristic, packet)
                if reading:
                    self._readings[reading[0]] = reading[1]
                    self._updated[reading[0]] = device.heard

    async def run(self) -> None:
        while True:
            for device in self._devices:
                if device.connection is None:
                    await self._join(device)
                elif clock.since(device.heard) > _MUTE_MS:
                    self._leave(device)
            await self._wait(1000)

    async def _wait(self, ms: int, event: int = -1) -> bool:
        """Whether the awaited event came in time. Meanwhile, old readings expire."""
        began = time.ticks_ms()
        while (event < 0 or self._awaited) and clock.since(began) < ms:
            await asyncio.sleep_ms(1000 if event < 0 else 100)
            for reading in (state.HEART, state.POWER, state.SPEED):
                if not 0 <= clock.since(self._updated[reading]) < _FRESH_MS:
                    self._readings[reading] = NAN
        return not self._awaited

    async def _step(self, event: int, uuid: int, call: Any, *arguments: Any) -> Any:
        """Start an operation, wait for its end, and return what it found of this UUID."""
        self._found, self._uuid, self._awaited = None, UUID(uuid), event
        call(*arguments)
        if not await self._wait(_SCAN_MS if event == _SCAN_RESULT else _STEP_MS, event):
            raise OSError("no answer")
        return self._found

    async def _join(self, device: _Device) -> None:
        ble = self._ble
        self._current = device
        try:
            # Listening a sixth of the time leaves the radio to the client. Names often come
            # only in the scan response, so the scan is active.
            address = await self._step(
                _SCAN_RESULT, 0, ble.gap_scan, _SCAN_MS, 180_000, 30_000, True
            )
            ble.gap_scan(None)
            await self._step(_CONNECT, 0, ble.gap_connect, address[0], address[1], _STEP_MS - 1000)
            for service, characteristic in device.wanted:
                if await self._subscribe(device, service, characteristic):
                    device.heard = time.ticks_ms()
                    return
        except OSError:
            pass
        self._leave(device)
        await self._wait(2000)

    async def _subscribe(self, device: _Device, service: int, characteristic: int) -> bool:
        ble, link = self._ble, device.connection
        if link is None:
            return False
        span = await self._step(
            _SERVICES_DONE, service, ble.gattc_discover_services, link, UUID(service)
        )
        value = span and await self._step(
            _CHARACTERISTICS_DONE, characteristic, ble.gattc_discover_characteristics, link, *span
        )
        switch = value and await self._step(
            _DESCRIPTORS_DONE, 0x2902, ble.gattc_discover_descriptors, link, value[1], span[1]
        )
        if switch:
            device.handle, device.characteristic = value[1], characteristic
            await self._step(_WRITE_DONE, 0, ble.gattc_write, link, switch[0], b"\x01\x00", 1)
        return bool(switch)

    def _leave(self, device: _Device) -> None:
        link, device.connection = device.connection, None
        try:
            if link is not None:
                self._ble.gap_disconnect(link)
        except OSError:
            pass
