"""Finds the chosen strap and trainer, connects to them, and does so again when they drop."""

import asyncio
import time

from micropython import const

from ..common import clock
from .accessory import Accessory
from .gatt_client import GattClient
from .radio import CONNECT_FAILED, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SCAN_RESULT = const(5)
_SCAN_DONE = const(6)
_CONNECT = const(7)
_DISCONNECT = const(8)
_NOTIFY = const(18)
_INDICATE = const(19)
_NO_LINK = const(0xFFFF)

_SCAN_MS = const(3000)
_CONNECT_MS = const(4000)
_PATIENCE_MS = const(5000)
_INTERVAL_US = const(180_000)
_GLANCE_US = const(30_000)  # of each interval, which leaves the radio to the client
_SEARCH_US = const(120_000)  # while a rider may be under load
_CENSUS_US = const(170_000)  # so that a second device of the same name is not missed
_WHICH = "Several have that name. Set its whole name or its address, or switch the others off."


def advertised_name(payload: bytes) -> bytes:
    at = 0
    while at + 1 < len(payload):
        if payload[at + 1] in (8, 9):
            return payload[at + 2 : at + 1 + payload[at]]
        at += 1 + payload[at]
    return b""


def _sought(accessory: Accessory) -> bool:
    """Once two have been seen, the one that is left later may be the wrong one."""
    return not accessory.link and len(accessory.candidates) < 2


class Finder:
    def __init__(
        self, radio: Radio, accessories: list[Accessory], alert: Callable[[str, str], None]
    ) -> None:
        self._ble: Any = radio.ble  # the stubs mistype connection handles
        self._accessories = accessories
        self._alert = alert
        self._called: Accessory | None = None
        self._waiting = self._census = False
        radio.other_events = self._event

    def _event(self, event: int, data: Any) -> None:
        """Runs between any two steps of the tasks. Its memoryviews die on return."""
        if event == _SCAN_RESULT:
            self._sighted(bytes((data[0],)) + bytes(data[1]), advertised_name(bytes(data[4])))
        elif event == _SCAN_DONE:
            self._waiting = bool(self._called)
        elif event == _CONNECT or (event == _DISCONNECT and data[1] == CONNECT_FAILED):
            self._connected(data[0])  # it can be up although NimBLE says that it failed
        elif event <= _INDICATE:
            for accessory in self._accessories:
                link = accessory.link
                if not (link and link.up and link.connection == data[0]):
                    continue
                if event == _DISCONNECT:
                    link.up = False
                elif event < _NOTIFY:
                    link.note(event, data)
                else:
                    accessory.hear(data[1], bytes(data[2]))

    def _sighted(self, address: bytes, name: bytes) -> None:
        for accessory in filter(_sought, self._accessories):
            if accessory.address:
                if address != accessory.address:
                    continue
            elif not name.lower().startswith(accessory.choice):
                if address[1:].hex(":").encode() != accessory.choice:
                    continue
            if not (accessory.address or address in accessory.candidates):
                accessory.candidates.append(address)
            if name:
                accessory.name = "".join(chr(code) if 31 < code < 127 else "?" for code in name)
            accessory.seen = True
            self._waiting = self._waiting and self._census

    def _connected(self, connection: int) -> None:
        if self._called and connection != _NO_LINK:
            self._called.link = GattClient(self._ble, connection)
        self._called, self._waiting = None, False

    async def expire(self) -> None:
        while True:
            for accessory in self._accessories:
                accessory.expire()
            await asyncio.sleep_ms(500)

    async def run(self) -> None:
        self._census = not all(accessory.address for accessory in self._accessories)
        while True:
            try:
                if any(map(_sought, self._accessories)):
                    await self._look()
            except OSError:
                pass  # the stack is busy
            self._census = any(_sought(each) and each.candidates for each in self._accessories)
            await asyncio.sleep_ms(100 if self._census else 1000)

    async def _look(self) -> None:
        """Names often come only in the scan response, so the scan is active."""
        urgent = any(each.loaded() and _sought(each) for each in self._accessories)
        window_us = _CENSUS_US if self._census else _SEARCH_US if urgent else _GLANCE_US
        await self._await(self._ble.gap_scan, _SCAN_MS, _INTERVAL_US, window_us, True)
        self._ble.gap_scan(None)
        for accessory in self._accessories:
            seen, accessory.seen = accessory.seen, False
            if len(accessory.candidates) > 1:
                if seen:
                    self._alert("Which %s?" % accessory.kind, _WHICH)
            elif accessory.candidates and self._census:
                address = accessory.candidates.pop()
                if seen:
                    accessory.keep_to(address)
            if seen and accessory.address:
                await self._connect(accessory)

    async def _connect(self, accessory: Accessory) -> None:
        address, self._called = accessory.address, accessory
        try:
            await self._await(self._ble.gap_connect, address[0], address[1:], _CONNECT_MS)
        finally:
            self._called = None

    async def _await(self, call: Any, *arguments: Any) -> None:
        self._waiting, began = True, time.ticks_ms()
        call(*arguments)
        while self._waiting and clock.since(began) < _PATIENCE_MS:
            await asyncio.sleep_ms(100)
