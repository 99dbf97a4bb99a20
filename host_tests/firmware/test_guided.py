"""The guided test on the emulated mask, and every way in which a trainer's load must drop."""

import asyncio
import contextlib
import dataclasses
import struct

import pytest

from simulations.emulation import boot, colour_of, session, shows
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.trainer import Quirks
from vo2mask.link.client import Refused
from vo2mask.link.packets import decode_log
from vo2mask.protocol import wire

TOKEN = 7
EASY_W, HARD_W = 50, 200


@contextlib.contextmanager
def ridden(quirks=None, flaws=IDEAL, **settings):
    rider = Rider(flaws=flaws)
    rider.presses = False
    with rider.rig(quirks, **{"strap": "", **settings}) as rig:
        yield rider, boot(rig, 8)
        assert rider.trainer.abuses == rig.abuses() == []


async def skip_to(step, rider, client):
    await rider.reach(1)
    while (now := rider.progress.step) < step:
        await client.command(wire.NEXT_STEP, TOKEN, now)
        await rider.reach(now + 1)


async def take_control(rider, rig, client, consent="upper"):
    """Up to the warm-up of a ramp that starts hard."""
    await client.command(wire.START_GUIDED, TOKEN, wire.BIKE_RAMP, 1, 10 * HARD_W, 0)
    rider.progress = None
    await skip_to(wire.STEP_CONSENT, rider, client)
    await asyncio.sleep(1.2)  # a press counts once the question is on the screen
    await rig.press(consent)
    for step in (wire.STEP_SETTLE, wire.STEP_OPENING_AIR):
        await client.command(wire.NEXT_STEP, TOKEN, step)
    await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_SEAL)
    await rider.reach(wire.STEP_WARM_UP, 3)


async def ride_hard(rider, rig, client):
    await take_control(rider, rig, client)
    await skip_to(wire.STEP_WORK, rider, client)
    await rider.reach(wire.STEP_WORK, 2)
    assert rider.trainer.target_w >= HARD_W


def run(rig, work, usb=True):
    """A step that never comes fails the test, instead of hanging it."""

    async def bounded(client):
        staying = asyncio.create_task(client.stay(200))
        try:
            return await asyncio.wait_for(work(client), 200)
        finally:
            staying.cancel()

    return session(rig, bounded, usb)


def test_the_load_drops_on_any_button_a_collapse_a_command_or_a_bare_face():
    async def slow_down(rpm, quirks):
        await rider.reach(wire.STEP_WORK, 6)
        rider.rpm, rider.trainer.quirks = rpm, quirks
        rider.trainer.by_hand = lambda t: 0

    async def take_off():
        rider.breathe = lambda *breath: None

    async def work(client):
        ways = {  # and the seconds that each may take
            "upper": (lambda: rig.press("upper"), 0),
            "lower, held": (lambda: rig.press("lower", 1.7), 0),
            "done": (lambda: client.command(wire.NEXT_STEP, TOKEN, wire.STEP_WORK), 1),
            "cadence": (lambda: slow_down(40, Quirks()), 5),
            "power": (lambda: slow_down(88, Quirks(ignores_targets=True)), 9),
            "stop": (lambda: client.command(wire.STOP, TOKEN), 1),
            "mask off": (take_off, 15),
        }
        for name, (event, seconds) in ways.items():
            rider.rpm, rider.trainer.quirks = 88, Quirks()
            await ride_hard(rider, rig, client)
            await event()
            await asyncio.sleep(seconds)
            assert rider.trainer.target_w == EASY_W, name
            await rider.reach(wire.STEP_COOL_DOWN)
            assert rider.progress.step == (wire.STEP_RESULT if name == "stop" else 8), name
            assert (rider.progress.advice == wire.SLOWED) == (name in ("cadence", "power"))
            await client.command(wire.STOP, TOKEN)

    with ridden() as (rider, rig):
        run(rig, work)


def _crash_the_guide(rider, rig):
    rig.wait(rig.peek("import steps; del steps.Guide.left_s"))


@pytest.mark.parametrize(
    ("event", "seconds"),
    [
        (lambda rider, rig: rig.wait(rig.press("both")), 0),
        (lambda rider, rig: setattr(rig.board, "supply_v", 3.3), 13),
        (lambda rider, rig: rig.board.console.type(b"\x03"), 1),
        (_crash_the_guide, 2),
        (lambda rider, rig: rig.board.panic(), 10),
    ],
    ids=["restart", "empty battery", "Ctrl-C", "crash", "panic"],
)
def test_the_load_drops_when_the_mask_lets_go(event, seconds):
    with ridden() as (rider, rig):
        run(rig, lambda client: ride_hard(rider, rig, client))
        event(rider, rig)
        rig.run(seconds)
        assert rider.trainer.target_w <= EASY_W


def test_control_is_taken_again_and_a_drop_reaches_a_trainer_that_was_away():
    """With the quirks that a mask can work around."""
    quirks = Quirks(
        lone_byte_for_start=True,
        needs_start=True,
        grant_s=1.1,
        also_power_meter=True,
        power_range=(25, 180, 5),
    )

    async def work(client):
        trainer = rider.trainer
        await take_control(rider, rig, client)
        trainer.lose_control()
        await skip_to(wire.STEP_WORK, rider, client)
        await rider.reach(wire.STEP_WORK, 4)
        assert (trainer.target_w, rider.progress.rpm) == (180, 88)
        assert rider.progress.trainer == wire.TRAINER_HELD
        trainer.on = False
        await asyncio.sleep(3)
        assert rider.progress.trainer == wire.TRAINER_LOST
        await rig.press("lower")
        trainer.on = True
        await asyncio.sleep(11)
        assert trainer.target_w == EASY_W

    with ridden(quirks) as (rider, rig):
        run(rig, work)


@pytest.mark.parametrize(
    ("quirk", "seconds", "state", "word"),
    [
        ("ignores_targets", 19, wire.TRAINER_IGNORES, "ignores"),
        ("refuses_writes", 5, wire.TRAINER_REFUSED, "control"),
        ("never_indicates", 9, wire.TRAINER_REFUSED, "control"),
        ("mute_once_asked", 12, wire.TRAINER_REFUSED, "control"),
        ("control_point", 3, wire.TRAINER_REFUSED, "control"),
        ("treadmill", 3, wire.TRAINER_REFUSED, "control"),
    ],
)
def test_the_wearer_is_told_when_the_trainer_does_not_follow(quirk, seconds, state, word):
    async def work(client):
        rider.trainer.by_hand = lambda t: 120
        await take_control(rider, rig, client)
        await rider.reach(wire.STEP_WARM_UP, seconds)
        assert rider.progress.trainer == state
        await asyncio.sleep(1)
        assert colour_of(await rig.screen(), word)

    with ridden(Quirks(**{quirk: quirk != "control_point"})) as (rider, rig):
        run(rig, work)
        assert quirk != "treadmill" or rider.trainer.commands == []


def test_only_the_masks_upper_button_gives_control_and_bad_plans_are_refused():
    async def work(client):
        for plan in [(0, 0, 0, 0), (6, 0, 0, 0), (wire.RUN_RAMP, 1, 0, 0), (1, 0, 5000, 0)]:
            with pytest.raises(Refused) as refusal:
                await client.command(wire.START_GUIDED, TOKEN, *plan)
            assert refusal.value.status == wire.MALFORMED
        await take_control(rider, rig, client, consent="lower")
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
    assert log.closed and log.meta["guided"] == {"protocol": 1, "first": 50, "increment": 21}
    cues = [sample.values for sample in log.samples if sample.channel == wire.GUIDE]
    assert list(dict.fromkeys(cue[0] for cue in cues)) == [1, 3, 4, 5, 6, 7, 8, 9]
    assert [cue[4] for cue in cues if cue[0] == wire.STEP_WORK] == [50, 53]
    assert not any(s.values[3] >= 0 for s in log.samples if s.channel == wire.EXTRA)
    (result,) = (sample.values for sample in log.samples if sample.channel == wire.RESULT)
    doubts = wire.LOW_FOR_LOAD | wire.NO_OPENING_AIR | wire.NO_CLOSING_AIR | wire.TOO_SHORT
    assert result[-1] == doubts | wire.LOAD_PLANNED | wire.UNCALIBRATED
    assert struct.unpack("<I8h", kept)[3] == result[2] == pytest.approx(700, rel=0.2)
