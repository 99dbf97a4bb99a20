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
        self._busy: set[int] = set()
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
        links, self._links = self._links, {}
        for connection in links.values():
            self.spawn(self.hang_up(connection))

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
        if self._scan_end:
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
            connection = await self._device.connect(peer, timeout=timeout_s)
        except (BaseBumbleError, TimeoutError):
            return self._emit([8, 0xFFFF, *FAILED])
        finally:
            self._connecting = False
        if generation != self._generation:
            return await self.hang_up(connection)
        fields = [connection.handle, *address_fields(peer)]

        def gone(reason: int) -> None:
            if self._links.pop(connection.handle, None):
                self._emit([8, *fields])

        self._links[connection.handle] = connection
        connection.on(connection.EVENT_DISCONNECTION, gone)
        self._listen(connection.handle, connection.gatt_client)
        failed = self.connect_reported_failed
        self._emit([8, connection.handle, *FAILED] if failed else [7, *fields])

    def _listen(self, number: int, client: Any) -> None:
        def heard(event: int, pdu: Any) -> None:
            self._emit([event, number, pdu.attribute_handle, pdu.attribute_value])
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
        if number in self._busy:
            raise OSError(_EBUSY)
        self._busy.add(number)

        async def run(client: Any) -> None:
            try:
                await asyncio.sleep(0.06)
                results, status = await asyncio.wait_for(work(client), 2), 0
            except att.ATT_Error as error:
                results, status = [], 0x100 + error.error_code
            except (BaseBumbleError, TimeoutError, asyncio.CancelledError):
                results, status = [], 7
            self._busy.discard(number)
            for event in results:
                self._emit([event[0], number, *event[1:]])
            self._emit([done[0], number, *done[1:], status])

        self.spawn(run(self._links[number].gatt_client))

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
