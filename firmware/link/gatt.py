"""Registers the mask's services, and composes its advertisement."""

from bluetooth import BLE, UUID
from micropython import const

from .. import VERSION
from ..common import wire
from .radio import BATTERY_LEVEL, HEART_RATE, UART, Radio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_READ = const(0x02)
_WRITE_UNANSWERED = const(0x04)
_WRITE = const(0x08)
_NOTIFY = const(0x10)
_DEVICE_INFORMATION = const(0x180A)
_HEART_RATE_SERVICE = const(0x180D)
_BATTERY = const(0x180F)


def _field(kind: int, data: Any) -> bytes:
    data = bytes(data)
    return bytes((len(data) + 1, kind)) + data


def _vo2_master(number: int) -> UUID:
    return UUID("0000%04x-1212-efde-1523-785feabcd123" % number)


def _nordic_uart(number: int) -> UUID:
    return UUID("6e40%04x-b5a3-f393-e0a9-e50e24dcca9e" % number)


def _options(settings: dict, demo: bool) -> list[tuple]:
    """Each service, with its characteristics' names for the radio, UUIDs and flags.

    A heart rate has no way to mark made-up values, so demo mode offers none.
    """
    services: list[tuple] = []
    if settings["goldencheetah"]:
        # Ventilation, gas, and a command and reply pair that GoldenCheetah may use unanswered.
        members = ((0x1527, _NOTIFY), (0x1528, _NOTIFY), (0x1525, _WRITE), (0x1526, _NOTIFY))
        services.append((_vo2_master(0x1523), [(n, _vo2_master(n), f) for n, f in members]))
    if settings["uart"]:  # terminals insist on a characteristic to write to, and on only one
        typed = 0, _nordic_uart(2), _WRITE | _WRITE_UNANSWERED
        services.append((_nordic_uart(1), [typed, (UART, _nordic_uart(3), _NOTIFY)]))
    if settings["vo2_as_heart_rate"] and not demo:
        services.append((UUID(_HEART_RATE_SERVICE), [(HEART_RATE, UUID(HEART_RATE), _NOTIFY)]))
    return services


def serve(ble: BLE, mask_id: str, settings: dict, demo: bool) -> Radio:
    name = "VO2-" + mask_id
    own = UUID(wire.uuid(0))
    channels = [
        (channel, UUID(wire.uuid(channel)), _WRITE if channel == wire.COMMAND else _NOTIFY)
        for channel in range(wire.FAST, wire.RESULT + 1)
    ]
    facts = ((0x2A29, "vo2mask"), (0x2A24, "T-Display"), (0x2A25, mask_id), (0x2A26, VERSION))
    options = _options(settings, demo)
    services: Any = [
        (own, channels),
        (UUID(_DEVICE_INFORMATION), [(number, UUID(number), _READ) for number, _ in facts]),
        (UUID(_BATTERY), [(BATTERY_LEVEL, UUID(BATTERY_LEVEL), _READ | _NOTIFY)]),
    ] + options
    ble.config(gap_name=name)
    table: Any = [(uuid, [member[1:] for member in members]) for uuid, members in services]
    numbers = (member[0] for _, members in services for member in members)
    registered: Any = ble.gatts_register_services(table)
    handles: dict[int, Any] = dict(zip(numbers, sum(registered, ())))
    for number, fact in facts:
        ble.gatts_write(handles.pop(number), fact.encode())
    # One byte more than any command, so that a longer write shows instead of being cut.
    ble.gatts_set_buffer(handles[wire.COMMAND], 21)
    advert = _field(0x01, b"\x06") + _field(0x06, own)
    if HEART_RATE in handles:
        advert += _field(0x02, UUID(_HEART_RATE_SERVICE))
    response = _field(0x09, name.encode())  # the advertisement's own 31 bytes have no room
    if settings["goldencheetah"] or settings["uart"]:  # and these have room for one service
        response += _field(0x06, options[0][0])
    return Radio(ble, handles, advert, response)
