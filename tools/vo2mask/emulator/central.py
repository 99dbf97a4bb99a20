"""NimBLE's client side as MicroPython shows it: scanning, connecting and discovery."""

import asyncio
import contextlib
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from bumble import att, hci
from bumble.core import UUID, BaseBumbleError
from bumble.device import Connection, Device
from bumble.gatt_client import ServiceProxy

NOT_CONNECTED = -128  # ENOTCONN, after its trip through a signed byte
FAILED = (0xFF, bytes(6))  # the address in the disconnect event that stands for a failed connect
_EALREADY, _EBUSY, _EINVAL = 120, 16, 22
_MAX_CONNECTIONS = 3
_SUPERVISION_S = 2.56
_ROUND_TRIP_S = 0.06
_BROKEN = 7  # NimBLE's status for a procedure whose link went


def address_fields(address: hci.Address) -> list[Any]:
    return [int(address.address_type), address.address_bytes[::-1]]


def _uuid(uuid: UUID) -> dict[str, Any]:
    return {"hex": uuid.to_bytes().hex(), "uuid": True}


class Central:
    def __init__(
        self, device: Device, emit: Callable[[list[Any]], None], need_active: Callable[[], None]
    ) -> None:
        self._device, self._emit, self._need_active = device, emit, need_active
        self._loop = asyncio.get_running_loop()
        self._links: dict[int, Connection] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._scan_end: asyncio.TimerHandle | None = None
        self.connect_reported_failed = False  # although the link is up
        self._connecting = False
        self._pending: dict[int, list[int]] = {}  # by link, how its procedure's last event starts
        self._faded: set[Connection] = set()
        self._away: dict[hci.Address, float] = {}  # until when
        self._duty = (1, 1)  # a scan's window and interval, in microseconds
        self._generation = 0  # what began before a reset must not report after it
        self._gap = asyncio.Lock()
        device.host.on("advertising_report", self._heard)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = self._loop.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    @staticmethod
    async def hang_up(connection: Connection) -> None:
        with contextlib.suppress(BaseBumbleError, TimeoutError):  # the peer was quicker
            await asyncio.wait_for(connection.disconnect(), 1)

    def shut_down(self) -> None:
        self._generation += 1
        self._stop_scan()
        self._pending.clear()
        links, self._links = self._links, {}
        for connection in links.values():
            self.spawn(self.hang_up(connection))

    def fade(self, peer: Device, seconds: float) -> None:
        """Take it out of range. Its link looks connected until the supervision timeout."""
        self._away[peer.random_address] = self._loop.time() + seconds
        for link in self._links.values():
            if link.peer_address == peer.random_address:
                self._faded.add(link)
                self.spawn(self._time_out(link))

    async def _time_out(self, link: Connection) -> None:
        await asyncio.sleep(_SUPERVISION_S)
        if self._links.get(link.handle) is link:
            await self.hang_up(link)
        self._faded.discard(link)

    def reaches(self, peer: Device) -> bool:
        """Whether there is a link to it that carries packets."""
        links = set(self._links.values()) - self._faded
        return any(link.peer_address == peer.random_address for link in links)

    def _in_range(self, address: hci.Address) -> bool:
        return self._loop.time() >= self._away.get(address, 0)

    def scan(
        self, duration_ms: int | None, interval_us: int, window_us: int, active: bool
    ) -> None:
        self._need_active()
        if duration_ms is None:
            return self._stop_scan(report=True)
        if self._scan_end or self._connecting:
            raise OSError(_EALREADY if self._scan_end else _EBUSY)
        if not 2500 <= window_us <= interval_us:
            raise OSError(_EINVAL)
        self._duty = window_us, interval_us
        self._scan_end = self._loop.call_later(duration_ms / 1000 or 1e9, self._stop_scan, True)
        self.spawn(self._in_turn(lambda: self._device.start_scanning(legacy=True, active=active)))

    async def _in_turn(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        async with self._gap:
            await work()

    def _stop_scan(self, report: bool = False) -> None:
        if self._scan_end:
            self._scan_end.cancel()
            self._scan_end = None
            self.spawn(self._in_turn(lambda: self._device.stop_scanning(legacy=True)))
            if report:
                self._emit([6])

    def _heard(self, report: Any) -> None:
        window_us, interval_us = self._duty
        listening = self._loop.time() * 1e6 % interval_us < window_us
        if self._scan_end and listening and self._in_range(report.address):
            self._emit(
                [5, *address_fields(report.address), int(report.event_type), -50, report.data]
            )

    def connect(self, kind: int, address: bytes, duration_ms: int) -> None:
        self._need_active()
        if self._connecting or len(self._device.connections) >= _MAX_CONNECTIONS:
            raise OSError(_EALREADY)
        self._stop_scan(report=True)
        self._connecting = True
        peer = hci.Address(address[::-1], hci.AddressType(kind))
        self.spawn(
            self._in_turn(partial(self._connect, peer, duration_ms / 1000, self._generation))
        )

    async def _connect(self, peer: hci.Address, timeout_s: float, generation: int) -> None:
        try:
            if not self._in_range(peer):
                await asyncio.sleep(timeout_s)
                raise TimeoutError
            connection = await self._device.connect(peer, timeout=timeout_s)
        except (BaseBumbleError, TimeoutError):
            return self._emit([8, 0xFFFF, *FAILED])
        finally:
            self._connecting = False
        if generation != self._generation:
            return await self.hang_up(connection)
        fields = [connection.handle, *address_fields(peer)]

        def gone(reason: int) -> None:
            if self._links.get(connection.handle) is connection:
                del self._links[connection.handle]
                if last := self._pending.pop(connection.handle, None):  # in the same call
                    self._emit([*last, _BROKEN])
                self._emit([8, *fields])

        self._links[connection.handle] = connection
        connection.on(connection.EVENT_DISCONNECTION, gone)
        self._listen(connection)
        failed = self.connect_reported_failed
        self._emit([8, connection.handle, *FAILED] if failed else [7, *fields])

    def _listen(self, link: Connection) -> None:
        client: Any = link.gatt_client

        def heard(event: int, pdu: Any) -> None:
            if link not in self._faded:
                self._emit([event, link.handle, pdu.attribute_handle, pdu.attribute_value])
            if event == 19:  # NimBLE confirms an indication by itself
                client.send_confirmation(att.ATT_Handle_Value_Confirmation())

        client.on_att_handle_value_notification = partial(heard, 18)
        client.on_att_handle_value_indication = partial(heard, 19)

    def _procedure(
        self, number: int, work: Callable[[Any], Coroutine[Any, Any, list[Any]]], *done: int
    ) -> None:
        """One at a time on each link. `work` gives the result events; `done` leads the last."""
        self._need_active()
        if number not in self._links:
            raise OSError(NOT_CONNECTED)
        if number in self._pending:
            raise OSError(_EBUSY)
        link = self._links[number]
        last = self._pending[number] = [done[0], number, *done[1:]]

        def carries() -> bool:
            return self._pending.get(number) is last and link not in self._faded

        async def run() -> None:
            await asyncio.sleep(_ROUND_TRIP_S)
            if not carries():
                return
            try:
                results, status = await asyncio.wait_for(work(link.gatt_client), 2), 0
            except att.ATT_Error as error:
                results, status = [], 0x100 + error.error_code
            except (BaseBumbleError, TimeoutError, asyncio.CancelledError):
                results, status = [], _BROKEN
            if done[0] < 16:  # a discovery gets three finds to a packet, and asks once more
                await asyncio.sleep(_ROUND_TRIP_S * ((len(results) + 2) // 3))
            if carries():
                del self._pending[number]
                for event in results:
                    self._emit([event[0], number, *event[1:]])
                self._emit([*last, status])

        self.spawn(run())

    def services(self, number: int, uuid: bytes) -> None:
        async def work(client: Any) -> list[Any]:
            found = await client.discover_service(UUID.from_bytes(uuid))
            return [[9, s.handle, s.end_group_handle, _uuid(s.uuid)] for s in found]

        self._procedure(number, work, 10)

    def characteristics(self, number: int, start: int, end: int) -> None:
        async def work(client: Any) -> list[Any]:
            service = ServiceProxy(client, start, end, UUID.from_16_bits(0), True)
            found = await client.discover_characteristics([], service)
            return [
                [11, c.end_group_handle, c.handle, int(c.properties), _uuid(c.uuid)] for c in found
            ]

        self._procedure(number, work, 12)

    def descriptors(self, number: int, start: int, end: int) -> None:
        async def work(client: Any) -> list[Any]:
            found = await client.discover_descriptors(None, start + 1, end)
            return [[13, d.handle, _uuid(d.type)] for d in found]

        self._procedure(number, work, 14)

    def read(self, number: int, handle: int) -> None:
        async def work(client: Any) -> list[Any]:
            return [[15, handle, await client.read_value(handle)]]

        self._procedure(number, work, 16, handle)

    def write(self, number: int, handle: int, data: bytes, mode: int) -> None:
        async def work(client: Any) -> list[Any]:
            await client.write_value(handle, data, with_response=mode == 1)
            return []

        self._procedure(number, work, 17, handle)
