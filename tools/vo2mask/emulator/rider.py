"""A simulated wearer who does what a guided test says, and breathes as its load demands."""

import asyncio
import math
import random
from typing import Any

import numpy as np

from vo2mask.emulator import gadgets, protocols
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.trainer import Quirks, Trainer
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.guided import ON_A_BIKE, Progress
from vo2mask.link.packets import decode
from vo2mask.protocol import framing, wire

STRAP, TRAINER = "Strap 01", "Trainer 02"
_UPTAKE_LAG_S = 25.0
_SPENT = 1.07  # the effort at which the legs give out, some 40 s into the plateau
_FUMBLING_S = 8  # to put the mask on, or to take it off
_RPM = 88.0
_WAITING = (wire.STEP_SETTLE, wire.STEP_OPENING_AIR, wire.STEP_SEAL, wire.STEP_CLOSING_AIR)
_PATIENCE_S = 300


class Rider(Wearer):
    """Reads the steps from what the mask sends, so a client has to be connected."""

    trainer: Trainer

    def __init__(self, vo2max_ml_min: float = 3200.0, **scene: Any) -> None:
        super().__init__(None, math.inf, **scene)
        self.facts = {"mass_kg": protocols.MASS_KG, "age": 26, "sex": "male"}
        self.progress: Progress | None = None
        self.presses = True  # answers the mask's questions, and says when it cannot go on
        self.rpm = _RPM
        self._capacity = vo2max_ml_min
        self._effort = -0.04
        self._heart = 70.0
        self._rng = random.Random(1)

    def rig(self, quirks: Quirks | None = None, model: str = "stock", **settings: Any) -> Rig:
        """A switched-off mask that knows this rider, with a strap and a trainer."""
        known = {"pressure_hpa": self.ambient.hpa, "strap": STRAP, "trainer": TRAINER}
        rig = Rig(self, settings={**self.facts, **known, **settings}, model=model)
        rig.add_gadget(STRAP, gadgets.HEART_RATE, lambda t: gadgets.heart_packet(self._heart))

        async def mount() -> None:
            self.trainer = Trainer(await rig.radio_device(TRAINER), quirks)
            self.trainer.cadence = lambda t: self.rpm * self._exercising()
            self.trainer.by_hand = lambda t: self._cued_load()
            asyncio.create_task(self._breathe())  # the loop's timers keep these alive
            asyncio.create_task(self._act(rig))

        rig.wait(mount())
        rig.radio.listeners.append(self._hear_radio)
        rig.board.console.listeners.append(self._hear_usb)
        return rig

    async def reach(self, step: int, seconds: float = 0) -> None:
        """Wait until the test is this far."""
        while not self.progress or (self.progress.step, self.progress.seconds) < (step, seconds):
            await asyncio.sleep(0.25)

    def _hear_radio(self, uuid: str, packet: bytes) -> None:
        if uuid == wire.uuid(wire.GUIDE):
            self.progress = Progress.of(*decode(wire.GUIDE, packet))

    def _hear_usb(self, printed: bytes) -> None:
        for channel, packet in filter(None, map(framing.from_line, printed.splitlines())):
            self._hear_radio(wire.uuid(channel), packet)

    def _exercising(self) -> bool:
        return self._cued_load() > 0

    def _cued_load(self) -> float:
        return self.progress.load if self.progress and self.progress.load > 0 else 0.0

    def _wearing(self) -> bool:
        told = self.progress
        step = told.step - (told.seconds < _FUMBLING_S) / 2 if told else 0
        return wire.STEP_SEAL <= step < wire.STEP_CLOSING_AIR

    def _demand_ml_min(self, t: float) -> float:
        kg, told = protocols.MASS_KG, self.progress
        if not (told and self._exercising()):
            return 3.8 * kg
        if told.protocol in ON_A_BIKE:
            return 6.5 * kg + 10.2 * self.trainer.watts(t)
        return kg * (3.5 + told.load * min(3.1, 0.42 * told.load))

    async def _breathe(self) -> None:
        """Each breath is settled before the one ahead of it ends."""
        loop = asyncio.get_running_loop()
        while True:
            now = loop.time()
            if self._wearing() and not now + 0.6 < self.end_s < math.inf:
                start_s = self.end_s if now < self.end_s < math.inf else now + 0.5
                self.start_s = min(self.start_s, start_s)
                self._add_breath(start_s, self._demand_ml_min(now))
            await asyncio.sleep(0.25)

    def _add_breath(self, start_s: float, demand_ml_min: float) -> None:
        hard = max(0.0, self._effort) / _SPENT
        cycle_s = 60 / (14 + 15 * hard + 22 * hard**5) * self._rng.gauss(1, 0.05)
        wanted = (demand_ml_min / self._capacity - 0.16) / 0.84
        self._effort += (wanted - self._effort) * (1 - math.exp(-cycle_s / _UPTAKE_LAG_S))
        vo2, vco2, ve, self._heart = map(
            float, protocols.at_effort(np.array(self._effort), self._capacity)
        )
        depth = self._rng.gauss(1, 0.04)
        self.breathe(start_s, cycle_s, vo2 * depth, vco2 * depth, ve * depth)

    async def _act(self, rig: Rig) -> None:
        while True:
            await asyncio.sleep(1)
            told = self.progress
            if not (told and self.presses):
                continue
            if told.step <= wire.STEP_CONSENT:
                await rig.press("lower" if told.step == wire.STEP_SCREENING else "upper")
            elif told.step in _WAITING and told.seconds > _PATIENCE_S:  # a sensor must be at fault
                await rig.press("lower")
                await asyncio.sleep(1)
            elif told.step != wire.STEP_WORK:
                self.rpm = _RPM
            elif self._effort > _SPENT and told.trainer == wire.TRAINER_HELD:
                self.rpm *= 0.8
            elif self._effort > _SPENT:
                await rig.press("lower")
                await asyncio.sleep(1)
