import asyncio
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.host import Host
from simulations.emulation import boot, comes_to_show, listen, meanwhile, session, shows
from vo2mask.emulator import protocols
from vo2mask.emulator.board import WATCHDOG
from vo2mask.emulator.wearer import Wearer
from vo2mask.flashing.build import compiled_files
from vo2mask.protocol import wire

END_THE_PRESSURE_TASK = """
import asyncio
from firmware.core import Flow
def cancel(self):
    raise asyncio.CancelledError
Flow._read = cancel
"""
CRASH_ONCE = """
import sys
Live = sys.modules['firmware.core'].Live
update = Live.update
def fail(self):
    Live.update = update
    self.litres(1, 1, None, None)
Live.update = fail
"""


def steps(samples):
    return {
        (b.timestamp_ms - a.timestamp_ms) % (1 << 32)
        for a, b in zip(samples, samples[1:], strict=False)
    }


def failing_s(samples, place=0):
    """From the first NaN to the first value after the last, in seconds since boot."""
    bad = [at for at, sample in enumerate(samples) if math.isnan(sample.values[place])]
    return samples[bad[0]].timestamp_ms / 1000, samples[bad[-1] + 1].timestamp_ms / 1000


@pytest.mark.parametrize("hz", [5, 10, 50])
def test_packets_keep_their_rate(make_rig, hz):
    heard = listen(boot(make_rig(settings={"fast_hz": hz})), 10)
    assert steps(heard[wire.FAST]) == {1000 // hz} and steps(heard[wire.SLOW]) == {2000}
    assert len(heard[wire.FAST]) == pytest.approx(10 * hz, rel=0.03)


def test_nothing_happens_when_the_ticks_wrap(rig):
    rig.board.first_tick_ms = (1 << 30) - 16_000
    heard = listen(boot(rig), 10)
    fast = heard[wire.FAST]
    assert fast[0].timestamp_ms < 1 << 30 < fast[-1].timestamp_ms
    assert steps(fast) == {100} and steps(heard[wire.SLOW]) == {2000}
    assert np.isfinite([sample.values for sample in heard[wire.SLOW]]).all()


@pytest.mark.parametrize(("rate", "ve"), [(10, 15), (30, 70), (60, 160)])
def test_volume_is_preserved_with_the_screen_the_stretching_and_the_log_on(make_rig, rate, ve):
    wearer = Wearer(protocols.steady(18, rate, ve), 14)
    rig = boot(make_rig(wearer))
    rig.sdp810.offset_pa = 0
    rig.wait(rig.press("lower", 1.7))
    fast = listen(rig, 22)[wire.FAST]
    ends = np.array([sample.timestamp_ms for sample in fast]) / 1000
    roots = np.sqrt(np.clip([sample.values[0] for sample in fast], 0, None))
    for breath in wearer.breaths[2:]:
        times = np.arange(0, 0.52 * breath.cycle_s, 0.001) + breath.start_s + 0.0005
        truth = sum(math.sqrt(max(0, wearer.pressure_pa(t)) * 1013.25 / 966) for t in times) / 1000
        within = (ends > times[0]) & (ends < times[-1] + 0.1)
        assert roots[within].sum() / 10 == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize("phase_ms", [0, 3, 6])
def test_the_screen_never_makes_a_read_late(rig, phase_ms):
    rig.board.first_tick_ms = phase_ms
    rig.scd30.stretch_s = lambda: 0
    boot(rig).sdp810.longest_gap_s = 0
    rig.run(10)
    assert 0.019 < rig.sdp810.longest_gap_s <= 0.025


@pytest.mark.parametrize(
    ("chip", "channel", "place"),
    [("sdp810", wire.FAST, 0), ("sen0322", wire.SLOW, 0), ("scd30", wire.SLOW, 1)],
)
def test_an_unplugged_sensor_is_nan_and_returns_by_itself(rig, chip, channel, place):
    model = getattr(boot(rig), chip)

    async def pull():
        await asyncio.sleep(5)
        model.plugged = False
        await asyncio.sleep(8)
        model.plug_in(rig.loop.time())

    with meanwhile(rig, pull()):
        heard = listen(rig, 20)
    failed, back = failing_s(heard[channel], place)
    assert 14.9 <= failed < 18.7 and model.ready_at < back < model.ready_at + 5
    assert steps(heard[wire.FAST]) == {100}


@pytest.mark.parametrize("line", ["sda_held", "scl_held"])
def test_a_stuck_bus_is_cleared_or_waited_out(rig, line):
    async def jam():
        await asyncio.sleep(5)
        setattr(rig.bus, line, 7)
        await asyncio.sleep(3)
        rig.bus.scl_held = False

    with meanwhile(boot(rig), jam()):
        fast = listen(rig, 10)[wire.FAST]
    failed, back = failing_s(fast)
    assert back - failed < (0.3 if line == "sda_held" else 3 + 2)
    assert steps(fast) == {100}


def test_flow_at_the_sensors_limit_is_warned_of(rig):
    boot(rig).sdp810.offset_pa = 520
    assert comes_to_show(rig, "Flow at sensor's limit", 8)


@pytest.mark.parametrize(
    ("line_numbers", "places"),
    [
        (False, ["\nlitres in core\n", "\ndensity in core\n"]),
        (True, ["\nmetabolism/live.py:", "\ncommon/physics.py:"]),
    ],
)
def test_a_crash_in_a_task_is_shown_and_kept_and_sampling_goes_on(rig, line_numbers, places):
    rig.write_files(compiled_files(line_numbers))
    boot(rig).wait(rig.peek(CRASH_ONCE))
    assert comes_to_show(rig, "Crashed TypeError:", 4)
    heard = listen(rig, 5)
    assert steps(heard[wire.FAST]) == {100} and steps(heard[wire.SLOW]) == {2000}
    boot(rig)
    kept = session(rig, lambda client: client.health(1), usb=True)["last_crash"]
    assert all(words in kept for words in ("TypeError", *places))


def test_a_crash_at_start_stays_on_the_screen(rig):
    rig.write_files({"firmware/core.mpy": b"not bytecode"})
    boot(rig, 30)
    assert shows(rig, "Crashed ValueError: Run vo2mask doctor")
    assert rig.board.resets == [1]
    assert b"ValueError" in rig.read_files("/")["crash.txt"]


def test_the_watchdog_resets_a_mask_that_runs_on_without_reading_pressure(rig):
    boot(rig, 12).wait(rig.peek(END_THE_PRESSURE_TASK))
    rig.run(12)
    assert rig.board.resets == [1, WATCHDOG]


def test_a_hang_ends_in_a_watchdog_reset_and_the_test_goes_on(rig):
    boot(rig).wait(rig.press("lower", 1.7))
    rig.loop.create_task(rig.peek("import time; time.sleep(100)"))
    assert comes_to_show(rig, "Watchdog restart", 25)
    assert rig.board.resets == [1, WATCHDOG]
    assert session(rig, lambda client: client.info())["test"] == 2


def test_after_ctrl_c_the_watchdog_keeps_out_of_the_way(rig):
    """Thonny issue 2854."""
    boot(rig).board.console.type(b"\r\x03\r\x01\x04")
    rig.run(30)
    assert WATCHDOG not in rig.board.resets
    assert rig.serial().endswith("soft reboot\nraw REPL; CTRL-B to exit\n>")


def test_the_radio_starts_before_anything_large_is_loaded(rig):
    """MicroPython issue 14293."""
    rig.write_files({"firmware/core.mpy": b"broken"})
    assert boot(rig, 3).radio.active(None) and "ValueError" in rig.serial()


@given(st.integers(0, 32767**2) | st.integers(0, 300), st.integers(0, 32767))
def test_the_integer_root_is_the_nearest_from_any_guess(square, guess):
    assert Host().load("sampling.flow").square_root(square, guess) == round(square**0.5)
