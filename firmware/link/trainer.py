"""A trainer or a power meter, and the setting of its load.

One rule: the trainer is at the load that is wanted now, and otherwise at the easy one. Nobody
tells it to let go, so nobody can forget to. A note in flash comes before any harder load, and
goes only once the trainer has taken the easy one, so the rule outlives a dropout or a reset.
"""

import asyncio
import struct
import time

from micropython import const

from ..common import clock
from ..common.wire import NAN
from ..storage import trainer_note
from .accessory import Accessory
from .fitness_packets import BIKE, CYCLING_POWER, FITNESS_MACHINE, TREADMILL, cadence
from .gatt_client import INDICATIONS, NOTIFICATIONS, POLL_MS, GattClient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Awaitable, Callable

_POWER_SERVICE = const(0x1818)
_POWER_RANGE = const(0x2AD8)
_CONTROL_POINT = const(0x2AD9)
_REQUEST_CONTROL = const(0)
_SET_POWER = const(5)
_START = const(7)
_RESPONSE = const(0x80)
_NO_ANSWER = const(0)
_SUCCESS = const(1)
_UNSUPPORTED = const(2)

_GRANT_MS = const(2200)  # one has been seen to take 1.1 s
_ANSWER_MS = const(1000)
_REPEAT_MS = const(3000)  # which also finds out that control was lost
_RETRY_MS = const(500)


class Trainer(Accessory):
    kind = "trainer"
    slot = 1

    def __init__(
        self,
        choice: str,
        readings: array,
        wanted_w: Callable[[], int],
        inhale: Callable[[], Awaitable],
    ) -> None:
        """`wanted_w` gives 0 unless a test has the wearer's consent and needs a load right now.

        `inhale` waits for a moment at which flash may be written.
        """
        super().__init__(choice, readings)
        self._inhale = inhale
        self._wanted_w = wanted_w
        self._noted_w, address = trainer_note.read(self.mark)
        self.easy_w = self._noted_w
        if address:
            self.keep_to(address)
        self._range = 0, 2000, 1  # lowest, highest and step
        self._tried_at = time.ticks_ms()
        self._forget_link()

    def _forget_link(self) -> None:
        self.rpm = NAN
        self.drivable = True  # until its services show otherwise
        self.held = self._asked = False
        self.failures = self._point = self._bike = 0
        self._tried_w = -1
        self._answer = b""

    def loaded(self) -> bool:
        return bool(self._noted_w)

    def stuck(self) -> bool:
        """Whether the load should have dropped, and the trainer is away or refuses."""
        return self.loaded() and not self._wanted_w() and bool(self.failures or not self.link)

    def fitted(self, watts: int) -> int:
        low, high, step = self._range
        watts = max(low, min(high, watts))
        return watts - (watts - low) % (step or 1)

    def hear(self, handle: int, packet: bytes) -> None:
        super().hear(handle, packet)
        if handle == self._point:
            self._answer = packet
        elif handle == self._bike:
            self.rpm = cadence(packet, self.rpm)

    async def serve(self, link: GattClient) -> None:
        try:
            sought = BIKE, TREADMILL, _CONTROL_POINT, _POWER_RANGE
            found = await link.discover(FITNESS_MACHINE, sought)
            self.drivable = BIKE in found and _CONTROL_POINT in found and TREADMILL not in found
            if self._due():  # before anything else
                await self._drive(link, found)
            await self._subscribe(link, found)
            while self.talks(link):
                if self._due():
                    await self._drive(link, found)
                await asyncio.sleep_ms(100)
        finally:
            self._forget_link()

    async def _subscribe(self, link: GattClient, found: dict) -> None:
        """A treadmill's load is its speed, and all others' is power."""
        if await self.listen(link, found, TREADMILL):
            return
        meter = await link.discover(_POWER_SERVICE, (CYCLING_POWER,))
        if not await self.listen(link, meter, CYCLING_POWER):
            self._bike = await self.listen(link, found, BIKE)
        elif self.drivable:
            self._bike = await link.subscribe(found[BIKE], NOTIFICATIONS)

    def _due(self) -> bool:
        watts = self._wanted_w()
        if not (self.drivable and (watts or self.loaded())):
            self.held, self.failures, self._tried_w = False, 0, -1
            return False
        pause_ms = _REPEAT_MS if self.held else _RETRY_MS
        return watts != self._tried_w or clock.since(self._tried_at) > pause_ms

    async def _drive(self, link: GattClient, found: dict) -> None:
        self._tried_w = self._wanted_w()
        if not self._point:
            limits = await link.read(found[_POWER_RANGE]) if _POWER_RANGE in found else b""
            if len(limits) == 6 and any(limits[2:4]):
                self._range = struct.unpack("<hhH", limits)
            self._point = await link.subscribe(found[_CONTROL_POINT], INDICATIONS)
        done = bool(self._point) and await (
            self._hold(link) if self._tried_w else self._ease(link)
        )
        self.held = done and bool(self._tried_w)
        self.failures = 0 if done else self.failures + 1
        self._tried_at = time.ticks_ms()

    async def _hold(self, link: GattClient) -> bool:
        if not (self.held or await self._take_control(link)):
            return False
        if self._wanted_w() > self.easy_w and not await self._note(self.easy_w):
            return False
        return await self._set(link, self._wanted_w() or self.easy_w) == _SUCCESS

    async def _ease(self, link: GattClient) -> bool:
        """A trainer that has lost our control may say yes and do nothing, so it is asked anew."""
        if self._asked:  # this is quickest, and nearly always enough
            await self._set(link, self.easy_w)
        granted = await self._take_control(link)
        result = await self._set(link, self.easy_w)
        return granted and result in (_SUCCESS, _UNSUPPORTED) and await self._note(0)

    async def _note(self, easy_w: int) -> bool:
        """Keeps the load that is owed, or 0 for none. False if the flash is full."""
        if easy_w != self._noted_w:
            await self._inhale()
            if not trainer_note.write(easy_w, self.mark + self.address):
                return False
            self._noted_w = easy_w
        return True

    async def _take_control(self, link: GattClient) -> bool:
        self._asked = True
        if await self._command(link, bytes((_REQUEST_CONTROL,)), _GRANT_MS) != _SUCCESS:
            return False
        await self._command(link, bytes((_START,)), _ANSWER_MS)  # some need it, some refuse it
        return True

    async def _set(self, link: GattClient, watts: int) -> int:
        target = struct.pack("<Bh", _SET_POWER, self.fitted(watts))
        return await self._command(link, target, _ANSWER_MS)

    async def _command(self, link: GattClient, packet: bytes, patience_ms: int) -> int:
        """The trainer's result code. An answer to any other opcode is not for this."""
        self._answer = b""
        if await link.write(self._point, packet):
            began = time.ticks_ms()
            while link.up and clock.since(began) < patience_ms:
                answer = self._answer
                if len(answer) == 1:  # a Kickr Core's way to refuse
                    break
                if len(answer) > 2 and answer[0] == _RESPONSE and answer[1] == packet[0]:
                    return answer[2]
                await asyncio.sleep_ms(POLL_MS)
        return _NO_ANSWER
