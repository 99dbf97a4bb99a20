"""Controlled ramps under a seeded storm, which watches one rule.

Once the test has ended and the link is up, the wearer's trainer is at the easy load within 5 s,
and no other device is ever written to.
"""

import asyncio
import contextlib
import random
from dataclasses import dataclass, field

from simulations.emulation import boot, session
from vo2mask.board_files import VERSION
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.trainer import Quirks, Trainer
from vo2mask.link.client import Client
from vo2mask.protocol import wire

TOKEN = 7
HARD_W = 250
WITHIN_S = 5
_EASIEST_HARD_W = 80  # no easy load is this high
_RECOVERY_S = 40  # for a boot, a scan and a new link


@dataclass
class Tally:
    runs: int = 0
    loaded: int = 0  # runs that ended with the trainer under load
    slowest_s: float = 0
    breaches: list[str] = field(default_factory=list)


def add_neighbour(rig: Rig, name: str = "Trainer 99") -> Trainer:
    async def make() -> Trainer:
        return Trainer(await rig.radio_device(name))

    return rig.wait(make())


async def lead_to(
    step: int, rider: Rider, rig: Rig, client: Client, consent: str = "upper"
) -> None:
    """Starts a ramp that is hard from its first second, and skips to this step."""
    await client.command(wire.START_GUIDED, TOKEN, wire.BIKE_RAMP, 1, 10 * HARD_W, 0)
    rider.progress = None
    await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_SCREENING)
    await rider.reach(wire.STEP_CONSENT)
    while rider.progress.step == wire.STEP_CONSENT < step:  # an alert may be in front of it
        await client.stay(0.4)
        await rig.press(consent)
    for passed in range(wire.STEP_SETTLE, step):
        await client.command(wire.NEXT_STEP, TOKEN, passed)


class Storm:
    def __init__(self, seed: int, rider: Rider, rig: Rig, tally: Tally) -> None:
        self._seed, self._rng = seed, random.Random(seed)
        self._rider, self._rig, self._tally = rider, rig, tally
        self._trainer = rider.trainer
        self._neighbour = add_neighbour(rig)
        self._ended = self._calm = True

    def _breach(self, what: str) -> None:
        self._tally.breaches.append(f"seed {self._seed}, {self._rig.loop.time():.1f} s: {what}")

    def _loaded(self) -> bool:
        return (self._trainer.target_w or 0) >= _EASIEST_HARD_W

    async def _watch(self) -> None:
        """The clock runs while nothing but the mask keeps the load from dropping."""
        waited_s = 0.0
        while True:
            await asyncio.sleep(0.1)
            up = self._rig.radio.central.reaches(self._trainer.device)
            due = self._ended and self._loaded() and up and not self._trainer.quirks.refuses_writes
            waited_s = round(waited_s + 0.1, 1) if due else 0
            self._tally.slowest_s = max(self._tally.slowest_s, waited_s)
            if waited_s == WITHIN_S + 0.1:
                self._breach(f"still at {self._trainer.target_w} W")

    async def _blow(self) -> None:
        rng, trainer = self._rng, self._trainer
        while True:
            await asyncio.sleep(rng.expovariate(1 / 5))
            fault = rng.choice(("fade", "drop", "refuses_writes", "never_indicates", "take over"))
            seconds = rng.uniform(0.2, 6)
            if self._calm:
                continue
            if fault == "fade":
                self._rig.radio.central.fade(trainer.device, seconds)
            elif fault == "take over":
                trainer.lose_control()
            else:
                part, name = (trainer, "on") if fault == "drop" else (trainer.quirks, fault)
                setattr(part, name, fault != "drop")
                await asyncio.sleep(seconds)
                setattr(part, name, fault == "drop")

    async def _ride(self, client: Client) -> None:
        rng, rig = self._rng, self._rig
        await client.command(wire.STOP, TOKEN)  # after a reset, a plain recording goes on
        step = rng.choice((wire.STEP_CONSENT, wire.STEP_WARM_UP, *[wire.STEP_WORK] * 8))
        await lead_to(min(step, wire.STEP_WARM_UP), self._rider, rig, client)
        if step != wire.STEP_CONSENT and rng.random() < 0.8:
            self._calm = True
            await self._in_control(client)
        await asyncio.sleep(rng.uniform(0, 1.5))
        self._calm = False
        if step == wire.STEP_WORK:
            self._ended = False
            await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_WARM_UP)
            await asyncio.sleep(rng.uniform(0.5, 5))
        self._tally.loaded += self._loaded()
        ending = rng.choice(("button", "button", "step", "stop", "reset"))
        self._ended = True
        if ending == "button" and step == wire.STEP_WORK:
            await rig.press(rng.choice(("upper", "lower")))
        elif ending == "step":
            await client.command(wire.NEXT_STEP, TOKEN, wire.STEP_WORK)
        elif ending == "stop":
            await client.command(wire.STOP, TOKEN)
        else:
            await self._reset("restart")

    async def _reset(self, *ways: str) -> None:
        way = self._rng.choice(("panic", "power cut", *ways))
        if way == "restart":
            boots = len(self._rig.board.resets)
            await self._rig.press("both")
            while len(self._rig.board.resets) == boots:  # it tries to ease the trainer first
                await asyncio.sleep(0.1)
        elif way == "panic":
            self._rig.board.panic()
        else:
            # With no load owed, the mask starts afresh, and would rightly ask which trainer.
            self._neighbour.on = self._loaded()
            self._rig.power_on()

    async def _aftermath(self, last: bool) -> None:
        """Half of the time, the next test starts at once, in the same weather."""
        rng = self._rng
        await asyncio.sleep(rng.uniform(0, 3))
        if rng.random() < 0.1:
            await self._reset()
        if last or rng.random() < 0.5:
            self._calm = True
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._eased(), _RECOVERY_S)
            if self._loaded():
                self._breach(f"left at {self._trainer.target_w} W")

    async def _in_control(self, client: Client) -> None:
        for _ in range(10 * _RECOVERY_S):
            await client.stay(0.1)
            if self._rider.progress and self._rider.progress.trainer == wire.TRAINER_HELD:
                self._neighbour.on = True
                return

    async def _eased(self) -> None:
        while self._loaded():
            await asyncio.sleep(0.1)

    async def _booted(self) -> None:
        while "self-check done" not in self._rig.serial().rpartition("self-check of")[2]:
            await asyncio.sleep(0.5)

    def run(self, runs: int) -> None:
        rig = self._rig
        tasks = [rig.loop.create_task(work) for work in (self._watch(), self._blow())]
        for left in reversed(range(runs)):
            rig.wait(asyncio.wait_for(self._booted(), _RECOVERY_S))
            session(rig, lambda client: asyncio.wait_for(self._ride(client), 90), usb=True)
            rig.wait(self._aftermath(last=not left))
            rig.run(2)
            self._tally.runs += 1
        for task in tasks:
            task.cancel()
        if self._neighbour.device.gatt_server.subscribers or self._neighbour.commands:
            self._breach("the neighbour's trainer was written to")
        if crash := rig.serial().partition(f"{VERSION} crashed")[2]:
            self._breach("a task crashed:" + " ".join(crash.splitlines()[:7]))
        for abuse in self._trainer.abuses:
            self._breach(abuse)


def weather(seed: int, runs: int, tally: Tally) -> None:
    """One mask and one trainer, whose quirks the seed draws. The neighbour arrives later."""
    rng = random.Random(seed)
    quirks = Quirks(
        lone_byte_for_start=rng.random() < 0.5,
        needs_start=rng.random() < 0.5,
        grant_s=rng.choice((0.1, 1.1)),
        uncontrolled=rng.choice(("refusal", "ATT error", "empty success")),
        also_power_meter=rng.random() < 0.5,
    )
    rider = Rider(flaws=IDEAL)
    rider.presses = False
    with rider.rig(quirks, trainer="trainer") as rig:
        Storm(seed, rider, boot(rig), tally).run(runs)
