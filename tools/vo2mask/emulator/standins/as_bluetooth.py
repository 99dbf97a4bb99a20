"""The part of `bluetooth` that the firmware uses. The radio model makes most of the refusals.

An argument that the real module takes only by position starts with an underscore here.
"""

import sys

import heap
import pipe
from remote import call
from requests_table import NOTIFY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_callback: Any = None


class UUID(bytes):
    """Like the real one, a buffer of its little-endian bytes."""

    def __init__(self, _value: Any) -> None:
        if isinstance(_value, int):
            if not 0 <= _value <= 0xFFFF:
                raise ValueError("invalid UUID")
            _value = _value.to_bytes(2, "little")
        elif isinstance(_value, str):
            _value = bytes(reversed(bytes.fromhex(_value.replace("-", ""))))
            if len(_value) != 16:
                raise ValueError("invalid UUID")
        super().__init__(_value)  # type: ignore[call-arg]


def _checked_uuid(value: Any) -> bytes:
    if not isinstance(value, UUID):
        raise ValueError("invalid UUID")
    return bytes(value)


def _checked_handle(value: Any) -> int:
    if not isinstance(value, int):
        raise TypeError("can't convert to int")
    return value


def _deliver() -> None:
    """Hand over the waiting events. Their buffers are wiped afterwards, as the real ones die."""
    global _callback
    for event, *fields in call("ble.events"):
        buffers = []
        for at, field in enumerate(fields):
            if isinstance(field, dict):
                buffers.append(bytearray(bytes.fromhex(field["hex"])))
                fields[at] = UUID(buffers[-1]) if "uuid" in field else memoryview(buffers[-1])
        try:
            if _callback:
                _callback(event, tuple(fields))
        except Exception as error:
            print("Unhandled exception in IRQ callback handler")
            sys.print_exception(error)
            _callback = None  # as in extmod/modbluetooth.c
        for buffer in buffers:
            buffer[:] = bytes(len(buffer))


pipe.irq = _deliver


class BLE:
    def active(self, _active: Any = None) -> bool:
        heap.watch()
        return call("ble.active", _active)

    def config(self, *, gap_name: str) -> None:
        call("ble.set_name", gap_name)

    def irq(self, _handler: Any) -> None:
        global _callback
        _callback = _handler

    def gap_advertise(
        self, _interval_us: Any, _adv_data: Any = None, *, resp_data: Any = None
    ) -> None:
        call("ble.advertise", _interval_us, _adv_data, resp_data)

    def gatts_register_services(self, _services_definition: Any) -> Any:
        table = [
            (
                _checked_uuid(service),
                [(_checked_uuid(uuid), flags) for uuid, flags in characteristics],
            )
            for service, characteristics in _services_definition
        ]
        return tuple(tuple(handles) for handles in call("ble.register", table))

    def gatts_read(self, _value_handle: int) -> bytes:
        return call("ble.read", _value_handle)

    def gatts_write(self, _value_handle: int, _data: Any, _send_update: bool = False) -> None:
        call("ble.write", _value_handle, _data, _send_update)

    def gatts_set_buffer(self, _value_handle: int, _len: int) -> None:
        call("ble.set_buffer", _value_handle, _len)

    def gatts_notify(self, _conn_handle: int, _value_handle: int, _data: Any) -> None:
        error = pipe.ask(NOTIFY, _conn_handle, _value_handle, 0, _data)
        if error:
            raise OSError(error)

    def gap_disconnect(self, _conn_handle: int) -> bool:
        return call("ble.disconnect", _checked_handle(_conn_handle))

    def gap_scan(
        self,
        _duration_ms: Any,
        _interval_us: int = 1_280_000,
        _window_us: int = 11_250,
        _active: bool = False,
    ) -> None:
        call("central.scan", _duration_ms, _interval_us, _window_us, _active)

    def gap_connect(self, _addr_type: int, _addr: Any, _scan_duration_ms: int = 2000) -> None:
        if len(_addr) != 6:
            raise ValueError("invalid addr")
        call("central.connect", _addr_type, _addr, _scan_duration_ms)

    def gattc_discover_services(self, _conn_handle: int, _uuid: Any) -> None:
        call("central.services", _checked_handle(_conn_handle), _checked_uuid(_uuid))

    def gattc_discover_characteristics(
        self, _conn_handle: int, _start_handle: int, _end_handle: int
    ) -> None:
        call("central.characteristics", _checked_handle(_conn_handle), _start_handle, _end_handle)

    def gattc_discover_descriptors(
        self, _conn_handle: int, _start_handle: int, _end_handle: int
    ) -> None:
        call("central.descriptors", _checked_handle(_conn_handle), _start_handle, _end_handle)

    def gattc_read(self, _conn_handle: int, _value_handle: int) -> None:
        call("central.read", _checked_handle(_conn_handle), _value_handle)

    def gattc_write(
        self, _conn_handle: int, _value_handle: int, _data: Any, _mode: int = 0
    ) -> None:
        call("central.write", _checked_handle(_conn_handle), _value_handle, _data, _mode)
