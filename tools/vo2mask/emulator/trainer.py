"""A smart bike trainer on the virtual radio, with the reported quirks of real ones."""

import asyncio
import contextlib
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from bumble import att
from bumble.core import UUID, BaseBumbleError
from bumble.device import Connection, Device
from bumble.gatt import Characteristic, CharacteristicValue

from vo2mask.emulator import gadgets

_FEATURES, _POWER_RANGE, _CONTROL_POINT = 0x2ACC, 0x2AD8, 0x2AD9
_REQUEST, _RESET, _SET_POWER, _START, _STOP = 0, 1, 5, 7, 8
_SUCCESS, _UNSUPPORTED, _BAD_PARAMETER, _NOT_PERMITTED = 1, 2, 3, 5
_IN_PROGRESS, _NOT_INDICATING = 0x80, 0x81  # ATT errors
_BRAKE_LAG_S = 1.5
_STALLING_RPM = 35.0  # below this the brake cannot hold its power


@dataclass
class Quirks:
    """Each is named after a trainer that is reported to have it. All can change in mid-test."""

    lone_byte_for_start: bool = False  # Kickr Core, for an opcode that it does not know
    refuses_writes: bool = False  # Zwift Hub
    never_indicates: bool = False  # while Zwift's own protocol holds it
    mute_once_asked: bool = False  # Bowflex IC SE, until the link drops
    ignores_targets: bool = False  # Saris H3, and bikes that only have resistance levels
    needs_start: bool = False  # takes targets only after a start
    grant_s: float = 0.1  # one logged grant took 1.1 s
    zero_cadence: bool = False  # it has no such sensor
    # What a target gets from a link that is not in control. This depends on the firmware.
    uncontrolled: Literal["refusal", "ATT error", "empty success"] = "refusal"
    # These are fixed when it is made.
    control_point: bool = True  # older Kickrs and the Neo 2T have none
    also_power_meter: bool = False  # Kickr Core
    treadmill: bool = False
    power_range: tuple[int, int, int] = (0, 2000, 1)  # lowest, highest, step


class Trainer(gadgets.Gadget):
    def __init__(self, device: Device, quirks: Quirks | None = None) -> None:
        self.quirks = quirks = quirks or Quirks()
        self.cadence: Callable[[float], float] = lambda t: 90.0
        self.by_hand: Callable[[float], float] = lambda t: 100.0  # watts, while it has no target
        self.commands: list[bytes] = []
        self.abuses: list[str] = []
        self.target_w: int | None = None  # which outlives the link, as the worst case
        self._brake = (0.0, 0.0)  # when, and how many watts
        self._owner: Connection | None = None
        self._muted: Connection | None = None
        self._asked: Connection | None = None
        self._busy: Connection | None = None  # who has yet to be answered
        self._started = False
        self._answers: set[asyncio.Task[None]] = set()
        self._control: Characteristic[bytes] = Characteristic(
            UUID.from_16_bits(_CONTROL_POINT),
            Characteristic.Properties.WRITE | Characteristic.Properties.INDICATE,
            Characteristic.WRITEABLE,
            CharacteristicValue(write=self._written),
        )
        members = [
            _constant(_FEATURES, struct.pack("<II", 0x4002, 8 * quirks.control_point)),
            _constant(_POWER_RANGE, struct.pack("<hhH", *quirks.power_range)),
            *[self._control] * quirks.control_point,
        ]
        profile = gadgets.TREADMILL if quirks.treadmill else gadgets.BIKE
        super().__init__(device, profile, self._data, members)
        if quirks.also_power_meter:
            self.offer(gadgets.POWER_METER, lambda t: struct.pack("<Hh", 0, round(self.watts(t))))

    def lose_control(self) -> None:
        """As when another app takes it and lets go again."""
        self._owner = None

    def watts(self, t: float) -> float:
        obeys = self.target_w is not None and not self.quirks.ignores_targets
        wanted = self.target_w or 0 if obeys else self.by_hand(t)
        then, watts = self._brake
        if t > then:
            self._brake = t, wanted + (watts - wanted) * math.exp((then - t) / _BRAKE_LAG_S)
        return self._brake[1] * min(1.0, self.cadence(t) / _STALLING_RPM)

    def _data(self, t: float) -> bytes:
        if self._muted in self.device.connections.values():
            return b""
        if self.quirks.treadmill:
            return struct.pack("<HH", 0, round(100 * self.by_hand(t)))
        return gadgets.bike_packet(self.watts(t), self.cadence(t) * (not self.quirks.zero_cadence))

    def _written(self, connection: Any, command: bytes) -> None:
        self.commands.append(command)
        switches = self.device.gatt_server.subscribers.get(connection, {})
        if not switches.get(self._control.handle, b"\0")[0] & 2:
            self.abuses.append("a command before indications were enabled")
            raise att.ATT_Error(_NOT_INDICATING)
        if command[0] == _REQUEST:
            self._asked = connection
        elif self._asked is not connection:
            self.abuses.append("a command before control was requested on this link")
        if self._busy:
            if self._busy is connection:
                self.abuses.append("a command before the last one was answered")
            raise att.ATT_Error(_IN_PROGRESS)
        stranger = command[0] != _REQUEST and self._owner is not connection
        if self.quirks.refuses_writes or (stranger and self.quirks.uncontrolled == "ATT error"):
            raise att.ATT_Error(_NOT_INDICATING)
        self._busy = connection
        task = asyncio.create_task(self._answer(connection, command))
        self._answers.add(task)
        task.add_done_callback(self._answers.discard)

    async def _answer(self, connection: Connection, command: bytes) -> None:
        await asyncio.sleep(self.quirks.grant_s if command[0] == _REQUEST else 0.1)
        answer = bytes([0x80, command[0], self._carry_out(connection, command)])
        self._busy = None
        if command[0] == _START and self.quirks.lone_byte_for_start:
            answer = bytes([_UNSUPPORTED])
        if not self.quirks.never_indicates:
            with contextlib.suppress(BaseBumbleError, TimeoutError):
                await self.device.indicate_subscriber(connection, self._control, answer)

    def _carry_out(self, connection: Connection, command: bytes) -> int:
        opcode = command[0]
        if opcode == _REQUEST:
            self._owner = connection
            self._muted = connection if self.quirks.mute_once_asked else None
        elif self._owner is not connection:
            return _SUCCESS if self.quirks.uncontrolled == "empty success" else _NOT_PERMITTED
        elif opcode in (_RESET, _START, _STOP):
            self._started = opcode == _START
            self._owner = None if opcode == _RESET else connection
        elif opcode == _SET_POWER and len(command) == 3:
            (watts,), (low, high, step) = struct.unpack("<h", command[1:]), self.quirks.power_range
            if not low <= watts <= high or (watts - low) % (step or 1):
                return _BAD_PARAMETER
            if self._started or not self.quirks.needs_start:
                self.target_w = watts
        else:
            return _UNSUPPORTED
        return _SUCCESS


def _constant(number: int, value: bytes) -> Characteristic[bytes]:
    readable = Characteristic.Properties.READ, Characteristic.READABLE
    return Characteristic(UUID.from_16_bits(number), *readable, value)
