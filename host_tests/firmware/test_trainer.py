"""No rider is left under load: every way in which a test ends, on the emulated mask."""

import asyncio

import pytest

from host_tests.firmware.riding import EASY_W, HARD_W, TOKEN, ridden, ride_hard, run
from simulations.emulation import boot, colour_of, comes_to_show, listen
from simulations.storm import Tally, add_neighbour, lead_to, weather
from vo2mask.emulator import gadgets
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.trainer import Quirks
from vo2mask.protocol import wire


@pytest.mark.parametrize("seed", [100, 101])
def test_the_rule_holds_in_a_short_storm(seed):
    tally = Tally()
    weather(seed, 5, tally)
    assert tally.breaches == [] and tally.loaded


@pytest.mark.parametrize("reset", [None, "panic", "power cut"])
def test_a_neighbours_trainer_is_never_taken_for_the_one_that_dropped_out(reset):
    with ridden(trainer="Trainer") as (rider, rig):
        run(rig, lambda client: ride_hard(rider, rig, client))
        neighbour = add_neighbour(rig)
        rider.trainer.on = False
        rig.run(2)
        rig.wait(rig.press("upper"))
        if reset:
            rig.board.panic() if reset == "panic" else rig.power_on()
        rig.run(12)
        assert not neighbour.device.connections and neighbour.commands == []
        assert comes_to_show(rig, "still loaded", 20)
        rider.trainer.on = True
        rig.run(10)
        assert rider.trainer.target_w == EASY_W


def test_a_strap_is_kept_to_across_a_reset_until_the_mask_is_switched_off(make_rig):
    def pulse():
        return listen(rig, 3, usb=True)[wire.EXTRA][-1].values[2]

    rig = make_rig(settings={"strap": "polar"})
    own = rig.add_gadget("Polar A", gadgets.HEART_RATE, lambda t: gadgets.heart_packet(150))
    boot(rig)
    assert pulse() == 150
    own.on = False
    rig.add_gadget("Polar B", gadgets.HEART_RATE, lambda t: gadgets.heart_packet(99))
    rig.run(2)
    rig.wait(rig.press("both"))
    rig.run(12)
    assert not pulse() > 0
    rig.wait(rig.press("upper", 2))
    rig.run(2)
    rig.wait(rig.press("upper"))
    rig.run(10)
    assert pulse() == 99


def test_the_mask_does_not_guess_between_two_trainers_even_if_one_falls_asleep():
    rider = Rider()
    with rider.rig(trainer="Trainer", strap="") as rig:
        neighbour = add_neighbour(rig)
        assert comes_to_show(boot(rig, 7), "Which trainer?", 8)
        assert not rider.trainer.device.connections
        rider.trainer.on = False
        rig.run(12)
        assert not neighbour.device.connections


def test_a_link_that_fades_with_a_request_pending_still_ends_in_the_easy_load():
    async def rejoined():
        while not rig.radio.central.reaches(rider.trainer.device):
            await asyncio.sleep(0.1)

    with ridden() as (rider, rig):
        run(rig, lambda client: ride_hard(rider, rig, client))
        for seconds in (0.4, 0.9, 1.4, 1.9):  # at each stage of a new link's discovery
            rig.radio.central.fade(rider.trainer.device, 0.1)
            rig.wait(asyncio.wait_for(rejoined(), 20))
            rig.run(seconds)
        rig.radio.central.fade(rider.trainer.device, 0.1)
        rig.wait(rig.press("upper"))
        rig.run(12)
        assert rider.trainer.target_w == EASY_W and " crashed" not in rig.serial()


@pytest.mark.parametrize("uncontrolled", ["ATT error", "empty success"])
@pytest.mark.parametrize("new_link", [False, True])
def test_control_is_asked_for_before_the_load_is_taken_to_have_dropped(uncontrolled, new_link):
    with ridden(Quirks(uncontrolled=uncontrolled)) as (rider, rig):
        run(rig, lambda client: ride_hard(rider, rig, client))
        if new_link:
            rig.radio.central.fade(rider.trainer.device, 0.1)
        rider.trainer.lose_control()
        rig.wait(rig.press("upper"))
        rig.run(12 if new_link else 4)
        assert rider.trainer.target_w == EASY_W


def test_a_panic_eases_the_second_test_after_the_first_was_stopped_in_a_dropout():
    async def work(client):
        await ride_hard(rider, rig, client)
        rider.trainer.on = False
        await asyncio.sleep(2)
        await client.command(wire.STOP, TOKEN)
        await lead_to(wire.STEP_SEAL, rider, rig, client)
        rider.trainer.on = True
        await asyncio.sleep(12)
        assert rider.trainer.target_w == EASY_W
        for step in (wire.STEP_SEAL, wire.STEP_WARM_UP):
            await client.command(wire.NEXT_STEP, TOKEN, step)
        await rider.reach(wire.STEP_WORK, 4)
        assert rider.trainer.target_w >= HARD_W

    with ridden() as (rider, rig):
        run(rig, work)
        rig.board.panic()
        rig.run(12)
        assert rider.trainer.target_w == EASY_W


def test_a_trainer_that_has_no_cadence_to_tell_does_not_end_the_ramp():
    async def work(client):
        await ride_hard(rider, rig, client)
        await rider.reach(wire.STEP_WORK, 12)
        assert rider.progress.step == wire.STEP_WORK

    with ridden(Quirks(zero_cadence=True)) as (rider, rig):
        run(rig, work)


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
        assert rider.trainer.target_w == EASY_W


def test_a_mask_that_crashed_for_good_restarts_to_ease_a_trainer_that_was_away():
    with ridden() as (rider, rig):
        run(rig, lambda client: ride_hard(rider, rig, client))
        rider.trainer.on = False
        rig.wait(rig.peek("from firmware.core import Battery; del Battery.empty"))
        rig.run(10)
        assert "crashed" in rig.serial() and rider.trainer.target_w >= HARD_W
        rider.trainer.on = True
        rig.run(15)
        assert rider.trainer.target_w == EASY_W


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
        await lead_to(wire.STEP_WARM_UP, rider, rig, client)
        await rider.reach(wire.STEP_WARM_UP, 3)
        trainer.lose_control()
        await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_WARM_UP)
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
        commands = len(trainer.commands)
        await asyncio.sleep(4)
        assert len(trainer.commands) == commands  # it is free for another app again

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
        await lead_to(wire.STEP_WARM_UP, rider, rig, client)
        await rider.reach(wire.STEP_WARM_UP, seconds)
        assert rider.progress.trainer == state
        await asyncio.sleep(1)
        assert colour_of(await rig.screen(), word)

    with ridden(Quirks(**{quirk: quirk != "control_point"})) as (rider, rig):
        run(rig, work)
        assert quirk != "treadmill" or rider.trainer.commands == []


def test_no_hard_load_is_set_that_could_not_be_noted():
    async def work(client):
        await lead_to(wire.STEP_WARM_UP, rider, rig, client)
        await rider.reach(wire.STEP_WARM_UP, 3)
        await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_WARM_UP)
        await rider.reach(wire.STEP_WORK, 6)
        assert rider.progress.trainer == wire.TRAINER_REFUSED

    rider = Rider()
    rider.presses = False
    with rider.rig(strap="") as rig:
        rig.write_files({"trainer.bin/in-the-way": b""})
        run(boot(rig), work)
        assert rider.trainer.target_w in (None, EASY_W)
