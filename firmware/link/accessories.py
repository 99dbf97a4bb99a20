"""Connects to the chosen strap and trainer, and again when they drop."""

import asyncio
import time

from micropython import const

from ..common import clock, state
from ..common.wire import NAN
from . import fitness_packets
from .fitness_packets import FITNESS_MACHINE
from .peer import NO_LINK, NOTIFICATIONS, Peer
from .radio import CONNECT_FAILED, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_SCAN_RESULT = const(5)
_SCAN_DONE = const(6)
_CONNECT = const(7)
_DISCONNECT = const(8)
_NOTIFY = const(18)
_INDICATE = const(19)

_SCAN_MS = const(3000)
_CONNECT_MS = const(4000)
_FRESH_MS = const(4500)  # looked at twice a second
_MUTE_MS = const(30_000)
# A treadmill's load is its speed, and all others' is power.
_STRAP = ((0x180D, fitness_packets.HEART_RATE),)
_TRAINER = (
    (FITNESS_MACHINE, fitness_packets.TREADMILL),
    (0x1818, fitness_packets.CYCLING_POWER),
    (FITNESS_MACHINE, fitness_packets.BIKE),
)


def advertised_name(payload: bytes) -> bytes:
    at = 0
    while at + 1 < len(payload):
        if payload[at + 1] in (8, 9):
            return payload[at + 2 : at + 1 + payload[at]]
        at += 1 + payload[at]
    return b""


class Accessories:
    def __init__(self, radio: Radio, readings: array, strap: str, trainer: str) -> None:
        self._ble: Any = radio.ble  # the stubs mistype connection handles
        self._readings = readings
        self.trainer = Peer(radio.ble, trainer, _TRAINER) if trainer else None
        self._peers = [Peer(radio.ble, strap, _STRAP)] if strap else []
        if self.trainer:
            self._peers.append(self.trainer)
        self._updated = [time.ticks_ms()] * len(readings)
        self._sought = self._peers[0]
        radio.other_events = self._event

    def _event(self, event: int, data: Any) -> None:
        """Runs between any two steps of the tasks. Its memoryviews die on return."""
        sought = self._sought
        if event in (_SCAN_RESULT, _SCAN_DONE):
            if sought.awaited == _SCAN_DONE and (event == _SCAN_DONE or self._matches(data)):
                sought.awaited = 0
        elif event == _CONNECT or (event == _DISCONNECT and data[1] == CONNECT_FAILED):
            sought.connection, sought.awaited = data[0], 0  # if it did fail, discovery raises
        else:
            for peer in self._peers:
                if event <= _INDICATE and peer.connection == data[0]:
                    self._heard(peer, event, data)

    def _matches(self, report: tuple) -> bool:
        kind, address, _, _, payload = report
        sought, address = self._sought, bytes(address)
        named = advertised_name(bytes(payload)).lower().startswith(sought.choice)
        if named or address.hex(":").encode() == sought.choice:
            sought.found = kind, address
        return bool(sought.found)

    def _heard(self, peer: Peer, event: int, data: Any) -> None:
        if event == _DISCONNECT:
            peer.gone()
        elif event < _NOTIFY:
            peer.note(event, data)
        else:
            handle, packet = data[1], bytes(data[2])
            if peer.control:
                peer.control.hear(handle, packet)
            if handle == peer.handle:
                peer.heard = time.ticks_ms()
                reading = fitness_packets.parse(peer.characteristic, packet)
                if reading:
                    place, self._readings[place] = reading
                    self._updated[place] = peer.heard

    async def expire(self) -> None:
        while True:
            for place in (state.HEART, state.POWER, state.SPEED):
                if not 0 <= clock.since(self._updated[place]) < _FRESH_MS:
                    self._readings[place] = NAN
            await asyncio.sleep_ms(500)

    async def run(self) -> None:
        while True:
            for peer in self._peers:
                if peer.connection == NO_LINK:
                    await self._join(peer)
                elif clock.since(peer.heard) > _MUTE_MS:
                    peer.leave()
            await asyncio.sleep_ms(1000)

    async def _join(self, peer: Peer) -> None:
        ble = self._ble
        self._sought = peer
        try:
            # Listening a sixth of the time leaves the radio to the client. Names often come
            # only in the scan response, so the scan is active.
            address = await peer.ask(_SCAN_DONE, 0, ble.gap_scan, _SCAN_MS, 180_000, 30_000, True)
            if address:
                ble.gap_scan(None)
                await peer.ask(_CONNECT, 0, ble.gap_connect, address[0], address[1], _CONNECT_MS)
                for service, characteristic in peer.wanted:
                    peer.characteristic = characteristic
                    peer.handle = await peer.subscribe(service, characteristic, NOTIFICATIONS)
                    if peer.handle:
                        peer.heard = time.ticks_ms()
                        peer.joins += 1
                        return
        except OSError:
            pass
        peer.leave()
        await asyncio.sleep_ms(2000)
