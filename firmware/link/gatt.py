"""Registers the mask's services, and composes its advertisement."""

from bluetooth import BLE, UUID
from micropython import const

from .. import VERSION
from ..common import wire
from .radio import Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_READ = const(0x02)
_WRITE = const(0x08)
_NOTIFY = const(0x10)
_DEVICE_INFORMATION = const(0x180A)
_BATTERY = const(0x180F)


def _field(kind: int, data: Any) -> bytes:
    data = bytes(data)
    return bytes((len(data) + 1, kind)) + data


def _vo2_master(number: int) -> UUID:
    return UUID("0000%04x-1212-efde-1523-785feabcd123" % number)


def serve(ble: BLE, mask_id: str, goldencheetah: bool) -> Radio:
    name = "VO2-" + mask_id
    own = UUID(wire.uuid(0))
    channels = [
        (UUID(wire.uuid(channel)), _WRITE if channel == wire.COMMAND else _NOTIFY)
        for channel in range(wire.FAST, wire.RESULT + 1)
    ]
    facts = ((0x2A29, "vo2mask"), (0x2A24, "T-Display"), (0x2A25, mask_id), (0x2A26, VERSION))
    services: Any = [
        (own, channels),
        (UUID(_DEVICE_INFORMATION), [(UUID(number), _READ) for number, _ in facts]),
        (UUID(_BATTERY), [(UUID(0x2A19), _READ | _NOTIFY)]),
    ]
    response = _field(0x09, name.encode())  # the advertisement's own 31 bytes have no room
    if goldencheetah:
        # Ventilation, gas, and a command and reply pair that GoldenCheetah may use unanswered.
        members = ((0x1527, _NOTIFY), (0x1528, _NOTIFY), (0x1525, _WRITE), (0x1526, _NOTIFY))
        services.append((_vo2_master(0x1523), [(_vo2_master(n), flags) for n, flags in members]))
        response += _field(0x06, services[-1][0])
    ble.config(gap_name=name)
    handles: Any = ble.gatts_register_services(services)
    for handle, fact in zip(handles[1], facts):
        ble.gatts_write(handle, fact[1].encode())
    # One byte more than any command, so that a longer write shows instead of being cut.
    ble.gatts_set_buffer(handles[0][wire.COMMAND - 1], 21)
    advert = _field(0x01, b"\x06") + _field(0x06, own)
    return Radio(ble, handles[0], sum(handles[2:], ()), advert, response)
