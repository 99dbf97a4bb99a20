"""What the mask was doing, noted in RTC memory. That outlives a reset, but not a power cut."""

from machine import RTC
from micropython import const

RUNNING = const(1)  # so a reset that finds this note was not asked for
TESTING = const(2)
_SLOT_BYTES = const(9)  # after the bits, for the strap and the trainer: a mark and an address


def noted(bits: int) -> int:
    return (RTC().memory() or b"\0")[0] & bits


def note(bit: int, on: bool) -> None:
    _put(0, bytes((noted(~bit) | bit * on,)))


def joined(slot: int, mark: bytes) -> bytes:
    """The address of the device that was joined under this mark, or nothing."""
    device = RTC().memory()[1 + slot * _SLOT_BYTES :][:_SLOT_BYTES]
    return device[2:] if device[:2] == mark and any(device) else b""


def note_joined(slot: int, device: bytes) -> None:
    _put(1 + slot * _SLOT_BYTES, device)


def forget_joined() -> None:
    _put(1, bytes(2 * _SLOT_BYTES))


def _put(at: int, data: bytes) -> None:
    notes = RTC().memory() + bytes(at)
    RTC().memory((notes[:at] + data + notes[at + len(data) :])[: 1 + 2 * _SLOT_BYTES])
