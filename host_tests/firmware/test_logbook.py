import pytest

from benchmarks.power_cuts import cuts
from simulations.emulation import (
    boot,
    comes_to_show,
    fill_disk,
    session,
    shows,
    store_tests,
    stored_tests,
)
from vo2mask.emulator import protocols
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Refused
from vo2mask.link.packets import decode_log
from vo2mask.protocol import wire

HURRY_THE_LOG = """
from firmware.core import Logbook
add_root, Logbook.hurried = Logbook.add_root, 0
def add_and_write(self, *sample):
    add_root(self, *sample)
    self.flush()
    Logbook.hurried += 1
Logbook.add_root = add_and_write
"""


def stored(rig):
    return {name: decode_log(data) for name, data in sorted(stored_tests(rig).items())}


def test_a_test_is_stored_with_no_client_and_written_while_no_air_flows(make_rig):
    """MicroPython issue 3782."""
    wearer = Wearer(protocols.steady(40, rate=45, ve_l_min=120), 14)
    rig = boot(make_rig(wearer))
    rig.wait(rig.press("lower", 1.7))
    flows, erase = [], rig.board.flash.erase
    rig.board.flash.erase = lambda at: (
        flows.append(wearer.flow_l_s(rig.loop.now + 0.08)),
        erase(at),
    )[1]
    rig.run(38)
    assert len(flows) >= 5 and max(flows) <= 0
    rig.wait(rig.press("lower", 1.7))
    (test,) = stored(rig).values()
    stamps = [sample.timestamp_ms for sample in test.samples if sample.channel == wire.FAST]
    assert stamps == list(range(stamps[0], stamps[-1] + 1, 100)) and len(stamps) > 400
    assert test.closed and test.meta["tube"]["throat_mm"] == 20


def test_a_power_cut_costs_at_most_ten_seconds():
    for outcome in cuts(seed=100, count=5):
        assert outcome.booted and outcome.settings_whole and outcome.older_tests_whole
        assert outcome.lost_s <= 10


def test_a_low_battery_closes_the_test_and_switches_off(rig):
    boot(rig).wait(rig.press("lower", 1.7))
    rig.board.supply_v = 3.35
    assert comes_to_show(rig, "Battery empty", 15)
    rig.run(6)
    assert rig.board.asleep
    assert [test.closed for test in stored(rig).values()] == [True]


def test_ctrl_c_closes_the_test(rig):
    boot(rig).wait(rig.press("lower", 1.7))
    rig.board.console.type(b"\x03")
    rig.run(1)
    assert [test.closed for test in stored(rig).values()] == [True]


def test_a_full_disk_warns_first_and_keeps_what_was_not_fetched(rig):
    rig.execute("import os; os.mkdir('tests')")
    fill_disk(rig, "tests/00001-0000abc.new", leave_kb=52)
    boot(rig, 5)
    assert comes_to_show(rig, "Storage low Room for", 8)
    rig.wait(rig.press("upper"))
    rig.wait(rig.press("lower", 1.7))
    assert comes_to_show(rig, "REC", 3)
    assert comes_to_show(rig, "Storage full", 400)
    rig.wait(rig.press("lower", 1.7))
    assert shows(rig, "This test is not being stored.")
    assert [entry.number for entry in session(rig, lambda c: c.listing(), usb=True)] == [1, 2]


def test_a_fetched_test_makes_way(rig):
    rig.execute("import os; os.mkdir('tests')")
    fill_disk(rig, "tests/00007-0000abc.got", leave_kb=100)
    boot(rig).wait(rig.press("lower", 1.7))
    assert "0 to fix" in rig.serial()
    assert [entry.fetched for entry in session(rig, lambda c: c.listing(), usb=True)] == [0]


def test_many_stored_tests_make_no_hole_in_the_running_one(rig):
    """Within 150 writes, littlefs rewrites the folder that holds the log."""
    store_tests(rig, 45, 1)
    boot(rig).wait(rig.press("lower", 1.7))
    rig.wait(rig.peek(HURRY_THE_LOG))
    rig.run(25)
    assert rig.wait(rig.peek("from firmware.core import Logbook; result = Logbook.hurried")) > 150
    health = session(rig, lambda client: client.health(1), usb=True)
    assert 0 < health["flash_stall_ms"] < 250


def test_a_flash_that_an_earlier_release_filled_to_the_brim_makes_room(rig):
    rig.execute("import os; os.mkdir('tests')")
    fill_disk(rig, "tests/00007-0000abc.got", leave_kb=4)
    boot(rig, 12).wait(rig.press("lower", 1.7))
    assert [entry.fetched for entry in session(rig, lambda c: c.listing(), usb=True)] == [0]


def test_a_guided_test_that_finds_no_room_leaves_no_code_in_memory(rig):
    rig.execute("import os; os.mkdir('tests')")
    fill_disk(rig, "tests/00001-0000abc.new", leave_kb=24)
    with pytest.raises(Refused):
        session(boot(rig), lambda c: c.command(wire.START_GUIDED, 1, wire.REST, 0, 0, 0), usb=True)
    assert "steps" not in rig.wait(rig.peek("import sys; result = list(sys.modules)"))
