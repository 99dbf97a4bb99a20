"""The guided test on the emulated mask: who it is for, its room air and its result."""

import dataclasses
import math
import struct
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from host_tests.firmware.riding import EASY_W, TOKEN, ridden, ride_hard, run, skip_to
from simulations.emulation import boot, colour_of, comes_to_show, session, shows
from simulations.storm import lead_to
from vo2mask.board_files import ROOT
from vo2mask.emulator import protocols
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Refused
from vo2mask.link.packets import decode_log
from vo2mask.protocol import wire


def test_only_the_masks_upper_button_gives_control_and_bad_plans_are_refused():
    async def work(client):
        for plan in [(0, 0, 0, 0), (6, 0, 0, 0), (wire.RUN_RAMP, 1, 0, 0), (1, 0, 5000, 0)]:
            with pytest.raises(Refused) as refusal:
                await client.command(wire.START_GUIDED, TOKEN, *plan)
            assert refusal.value.status == wire.MALFORMED
        await lead_to(wire.STEP_WARM_UP, rider, rig, client, consent="lower")
        assert await client.command(wire.START_GUIDED, TOKEN, 1, 1, 0, 0) == 1  # a repeat
        with pytest.raises(Refused, match="busy"):
            await client.command(wire.START_GUIDED, TOKEN + 1, 1, 1, 0, 0)
        assert (await client._exchange(wire.NEXT_STEP, (TOKEN + 1, 6), 0))[0] == wire.PRESS_BUTTON
        await client.command(wire.STOP, TOKEN)
        await client.command(wire.START_GUIDED, TOKEN, wire.BIKE_RAMP, 1, 0, 0)
        rider.progress = None
        await skip_to(wire.STEP_WORK, rider, client)

    with ridden() as (rider, rig):
        run(rig, work, usb=False)
        assert rider.trainer.commands == [] and rider.progress.trainer == wire.TRAINER_CUED


def test_the_buttons_start_a_test_and_a_yes_in_screening_ends_it(rig):
    boot(rig).wait(rig.press("lower"))
    assert shows(rig, "Bike ramp another")
    rig.wait(rig.press("lower", 1.7))
    rig.run(1)
    assert shows(rig, "This test is for Sex not set,")
    for _ in range(2):
        rig.wait(rig.press("lower"))
    assert shows(rig, "Health check 2 fainted,")
    rig.wait(rig.press("upper"))
    assert shows(rig, "No test today medical")
    assert session(rig, lambda client: client.info(), usb=True)["test"] == 0


def test_a_leak_shows_in_the_warm_up_and_in_the_result_that_is_kept():
    async def work(client):
        number = await client.command(wire.START_GUIDED, TOKEN, wire.BIKE_RAMP, 0, 0, 0)
        await skip_to(wire.STEP_WARM_UP, rider, client)
        await rider.reach(wire.STEP_WARM_UP, 103)
        assert rider.progress.advice == wire.LOW_FOR_LOAD
        assert colour_of(await rig.screen(), "leak.")
        await skip_to(wire.STEP_WORK, rider, client)
        await rider.reach(wire.STEP_WORK, 12)
        await skip_to(wire.STEP_RESULT, rider, client)
        size = await client.command(wire.OPEN, wire.TEST, number)
        log = decode_log(b"".join([part async for part in client.download(0, size)]))
        return log, await client._document(wire.RESULTS)

    with ridden(flaws=dataclasses.replace(IDEAL, leak=0.3), trainer="") as (rider, rig):
        log, kept = run(rig, work)
    assert log.closed and log.meta["guided"] == {"protocol": 1, "first": 50, "increment": 19}
    cues = [sample.values for sample in log.samples if sample.channel == wire.GUIDE]
    assert list(dict.fromkeys(cue[0] for cue in cues)) == [1, 3, 4, 5, 6, 7, 8, 9]
    assert [cue[4] for cue in cues if cue[0] == wire.STEP_WORK] == [50, 53]
    assert not any(s.values[3] >= 0 for s in log.samples if s.channel == wire.EXTRA)
    (result,) = (sample.values for sample in log.samples if sample.channel == wire.RESULT)
    doubts = wire.LOW_FOR_LOAD | wire.NO_OPENING_AIR | wire.NO_CLOSING_AIR | wire.TOO_SHORT
    assert result[-1] == doubts | wire.LOAD_PLANNED | wire.UNCALIBRATED
    assert struct.unpack("<I8h", kept)[3] == result[2] == pytest.approx(700, rel=0.2)


def test_the_next_wearer_is_shown_who_the_test_is_for_and_gets_her_own_ramp(make_rig):
    async def start(client, command=wire.START_GUIDED, *last):
        await client.command(wire.STOP, TOKEN)
        await client.command(command, TOKEN, wire.BIKE_RAMP, 0, 0, 0, *last)
        return (await client.info())["guided"]["increment"]

    async def work(client):
        his = [await start(client), await start(client, wire.START_SIZED, 0)]
        his.append(await start(client, wire.START_SIZED, 5000))
        await client.command(wire.STOP, TOKEN)
        await client.change_settings({"mass_kg": 70, "age": 62, "sex": "female"})
        return his, await start(client)

    rig = make_rig(settings={"mass_kg": 72, "age": 26, "sex": "male"})
    rig.write_files({"results.bin": (ROOT / "host_tests/fixtures/results-2.bin").read_bytes()})
    assert session(boot(rig), work, usb=True) == ([23, 19, 36], 6)
    rig.run(2)
    assert shows(rig, "Female, age 62, 70 kg. 20 W, 6")
    rig.wait(rig.press("lower"))
    assert shows(rig, "Health check 1 heart")
    session(rig, start, usb=True)
    rig.run(2)
    rig.wait(rig.press("upper"))
    assert shows(rig, "Who are you?")
    assert session(rig, lambda client: client.info(), usb=True)["test"] == 0


def test_a_test_that_restarts_while_the_screen_is_busy_shows_its_first_step(make_rig):
    async def restart(client):
        await client.command(wire.STOP, TOKEN)
        await client.command(wire.START_GUIDED, TOKEN, wire.BIKE_RAMP, 0, 0, 0)

    rig = boot(make_rig(settings={"mass_kg": 72, "age": 26, "sex": "male"}), 12)
    session(rig, restart, usb=True)
    assert comes_to_show(rig, "Male, age 26", 3)
    busy = "from firmware.core import View\nfollow, View._follow = View._follow, lambda self: None"
    rig.wait(rig.peek(f"{busy}\nView.follow = follow"))
    session(rig, restart, usb=True)
    rig.wait(rig.peek("from firmware.core import View; View._follow = View.follow"))
    rig.run(3)
    assert shows(rig, "Male, age 26")


@pytest.mark.parametrize("patient", [True, False])
def test_room_air_is_measured_anew_after_the_mask_was_tried_on(make_rig, patient):
    async def work(client):
        told = []
        client.on_sample = lambda sample: told.extend([sample] * (sample.channel == wire.GUIDE))
        before = (await client.info())["o2_gain"]
        await client.command(wire.START_GUIDED, TOKEN, wire.REST, 0, 0, 0)
        await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_SETTLE)
        await client.stay(90)
        while patient and told[-1].values[0] == wire.STEP_OPENING_AIR:
            await client.stay(5)
        gain = (await client.info())["o2_gain"]
        for step in (wire.STEP_OPENING_AIR, wire.STEP_SEAL):
            await client.command(wire.NEXT_STEP, TOKEN, step)
        await client.stay(2)
        await client.command(wire.STOP, TOKEN)
        return gain / before, struct.unpack("<I8h", await client._document(wire.RESULTS))[-1]

    wearer = Wearer(protocols.steady(8), 50, flaws=IDEAL)
    rig = boot(make_rig(wearer), 62)
    rig.sen0322.gain *= 0.98  # the cell has drifted since its baseline
    change, advice = session(rig, work, usb=True)
    assert change == pytest.approx(0.98 if patient else 1, abs=0.003)
    assert bool(advice & wire.NO_OPENING_AIR) != patient


def test_a_dead_pressure_sensor_drops_the_load_and_is_named_in_the_result():
    async def work(client):
        await ride_hard(rider, rig, client)
        await rider.reach(wire.STEP_WORK, 6)
        rig.bus.chips.remove(rig.pressure)
        await rider.reach(wire.STEP_COOL_DOWN, 1)
        assert (rider.progress.advice, rider.trainer.target_w) == (wire.FLOW_LOST, EASY_W)
        await client.command(wire.STOP, TOKEN)
        return struct.unpack("<I8h", await client._document(wire.RESULTS))[-1]

    with ridden() as (rider, rig):
        assert run(rig, work) & (wire.FLOW_LOST | wire.NO_BREATH) == wire.FLOW_LOST


def test_a_new_test_forgets_the_highest_vo2_of_the_last(make_rig):
    async def work(client):
        heard = []
        client.on_sample = lambda sample: heard.extend([sample] * (sample.channel == wire.LIVE))
        await client.stay(3)
        before = heard[-1].values[1]
        await client.command(wire.START, TOKEN)
        await client.stay(5)
        return before, heard[-1].values[1]

    wearer = Wearer(protocols.steady(40, rate=30, ve_l_min=75), 10, flaws=IDEAL)
    before, after = session(boot(make_rig(wearer), 68), work, usb=True)
    assert before > 2000 and math.isnan(after)


@pytest.mark.parametrize(
    ("advice", "protocol", "likely", "colour", "hint"),
    [
        (0, wire.BIKE_RAMP, "50.0", "GREEN", "Lower: done"),
        (wire.LOAD_PLANNED, wire.BIKE_RAMP, "50.0", "GREEN", "Lower: done"),
        (wire.UNCALIBRATED, wire.BIKE_RAMP, "45.0", "WHITE", "Read 50.0   Lower: done"),
        (wire.NO_CLOSING_AIR, wire.BIKE_RAMP, "50.0", "WHITE", "Lower: done"),
        (0, wire.REST, "50.0", "WHITE", "Lower: done"),
        (wire.FLOW_LOST, wire.BIKE_RAMP, "50.0", "AMBER", "Lower: done"),
        (wire.MADE_UP, wire.BIKE_RAMP, "50.0", "AMBER", "Lower: done"),
    ],
)
def test_the_result_leads_with_the_likely_value_and_is_green_only_if_good(
    host, advice, protocol, likely, colour, hint
):
    screen, plan = Mock(), host.load("guide.plan").Plan(protocol)
    screen.medium.width.return_value = 0
    packet = struct.pack("<I8h", 0, 1, protocol, 3500, 7000, 190, 3000, 600, advice)
    guide = SimpleNamespace(plan=plan, result=packet, doubts=advice, likely=70 * float(likely))
    assert host.load("ui.result_page").draw(screen, guide, None) == hint
    text, _, _, shown, *_ = screen.text.call_args_list[0].args
    assert (text, shown) == (likely, getattr(host.load("ui.screen"), colour))
