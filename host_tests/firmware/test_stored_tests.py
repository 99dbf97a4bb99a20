"""What the mask keeps, counts and deletes on its flash."""

import pytest

from simulations.emulation import boot, session
from vo2mask.link.client import Refused
from vo2mask.protocol import wire


def fetched_flags(rig):
    return [entry.fetched for entry in session(rig, lambda client: client.listing(), usb=True)]


def command(rig, *words):
    return session(rig, lambda client: client.command(*words), usb=True)


def test_a_test_counts_as_fetched_only_if_all_of_it_was(rig):
    rig.write_files({"tests/00001-0000abc.new": bytes(700)})
    with pytest.raises(Refused):
        command(boot(rig), wire.FETCHED, 1, 0xABC, 699)
    assert fetched_flags(rig) == [0]
    command(rig, wire.FETCHED, 1, 0xABC, 700)
    assert fetched_flags(rig) == [1]


def test_only_the_test_with_the_right_mark_is_deleted(rig):
    rig.write_files({"tests/00001-0000abc.got": bytes(700)})
    with pytest.raises(Refused):
        command(boot(rig), wire.DELETE, 1, 0xABD)
    assert fetched_flags(rig) == [1]


def test_a_new_tests_number_follows_the_highest_and_the_room_is_counted_truly(rig):
    rig.write_files({"tests/00007-0000abc.new": bytes(50_000), "tests/00009-0000abc.new": b""})
    command(boot(rig), wire.DELETE, 7, 0xABC)
    counted = session(rig, lambda client: client.health(1), usb=True)["storage_minutes"]
    measured = session(boot(rig), lambda client: client.health(1), usb=True)["storage_minutes"]
    assert counted == measured
    assert command(rig, wire.START, 1) == 10


def test_only_the_body_mass_may_change_during_a_test(rig):
    command(boot(rig), wire.START, 1)
    session(rig, lambda client: client.change_settings({"mass_kg": 70}), usb=True)
    with pytest.raises(Refused):
        session(rig, lambda client: client.change_settings({"throat_mm": 16}), usb=True)


def test_a_download_goes_on_when_the_next_test_starts(rig):
    async def work(client):
        await client.command(wire.START, 1)
        await client.stay(8)
        await client.command(wire.STOP, 1)
        size = await client.command(wire.OPEN, wire.TEST, 1)
        await client.command(wire.START, 2)
        data = b"".join([part async for part in client.download(0, size)])
        return data, await client.listing()

    data, entries = session(boot(rig), work, usb=True)
    assert [(entry.number, entry.size > 0) for entry in entries] == [(1, True), (2, True)]
    assert list(rig.read_files("/tests").values()) == [data]
