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
