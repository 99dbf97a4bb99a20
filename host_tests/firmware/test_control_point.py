"""What the firmware makes of a trainer's answers, on a link whose answers a test writes."""

import struct
from types import SimpleNamespace

import pytest

BIKE, TREADMILL, CONTROL_POINT, HANDLE = 0x2AD2, 0x2ACD, 0x2AD9, 9
REQUEST, SET_POWER, SUCCESS, NOT_PERMITTED = 0, 5, 1, 5


def served(host, monkeypatch, answer, offered=(BIKE, CONTROL_POINT)):
    """A trainer that is owed 50 W, after one short link. Returns it and what it was sent."""
    module, sent = host.load("link.trainer"), []
    note = SimpleNamespace(read=lambda mark: (50, b""), write=lambda watts, device: True)
    monkeypatch.setattr(module, "trainer_note", note)
    monkeypatch.setattr(host.load("storage.rtc_notes"), "joined", lambda slot, mark: b"")

    async def nothing(*arguments):
        return 0

    async def discover(service, sought):
        return {number: number for number in offered if number in sought}

    async def subscribe(characteristic, kind):
        return HANDLE * (characteristic == CONTROL_POINT)

    async def write(handle, packet):
        sent.append(packet)
        trainer.hear(handle, bytes((0x80, *answer(packet[0]))))
        return True

    trainer = module.Trainer("Trainer", [0] * 9, lambda: 0, nothing)
    link = SimpleNamespace(up=True, discover=discover, subscribe=subscribe, write=write)
    host.run(trainer.serve(link))
    return trainer, sent


@pytest.mark.parametrize(
    ("answer", "loaded"),
    [
        (lambda opcode: (opcode, SUCCESS), False),
        (lambda opcode: (opcode, NOT_PERMITTED if opcode == REQUEST else SUCCESS), True),
        (lambda opcode: (REQUEST, SUCCESS), True),
    ],
    ids=["obeys", "says yes without control", "answers an earlier command"],
)
def test_the_load_counts_as_dropped_only_on_a_yes_to_it_in_control(
    host, monkeypatch, answer, loaded
):
    trainer, sent = served(host, monkeypatch, answer)
    assert sent[-1] == struct.pack("<Bh", SET_POWER, 50) and trainer.loaded() == loaded


def test_a_treadmill_is_never_driven_even_if_it_also_poses_as_a_bike(host, monkeypatch):
    offered = BIKE, TREADMILL, CONTROL_POINT
    assert served(host, monkeypatch, lambda opcode: (opcode, SUCCESS), offered)[1] == []
