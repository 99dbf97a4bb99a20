"""Leads the wearer through a test, a second at a time. Loads are in tenths of a W or km/h."""

import gc
import time

from micropython import const

from ..common import clock, physics, state, wire
from ..common.ondemand import forget
from ..common.state import State
from ..link.stream import Stream
from ..metabolism.live import Live
from ..sampling.flow import Flow
from ..storage.logbook import Logbook
from .plan import HIGH_PCT, LOW_PCT, STAGE_S, USUAL_KG, Plan
from .work import Work

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .pedalling import Pedalling

# By step. 0 is open-ended, and the judging of a step may hold its countdown back.
_SECONDS = (0, 0, 60, 0, 90, 30, 180, 0, 60, 90, 0)
_LONGEST_SETTLING_S = const(600)
_LONGEST_AIR_S = const(300)  # after which a baseline that is still wanting is a doubt
_LONGEST_WARM_UP_S = const(360)
_STEADY_S = const(100)  # into the warm-up, before VO2 can be held against the load
_MENDED_PCT = const(4)  # above the limit, before a leak's warning goes
_STARTING_S = const(5)  # of work, in which the rider may be slow
_WORN_MS = const(10_000)  # since the last breath
_BREATH_MS = const(1500)
_TAKING_OFF_S = const(30)
_CLEARED_MS = const(45_000)  # after which a mask that is off holds no more breath
_BREATH_O2 = 0.19


class Guide:
    def __init__(
        self,
        plan: Plan,
        pedalling: Pedalling | None,
        settings: dict,
        shared: State,
        flow: Flow,
        live: Live,
        stream: Stream,
        logbook: Logbook,
        stop: Callable[[], None],
    ) -> None:
        """`pedalling` is for a trainer under control. `stop` ends the test, and calls `finish`."""
        self.plan, self.pedalling, self.settings = plan, pedalling, settings
        self.shared, self.live, self.stream, self.logbook = shared, live, stream, logbook
        self._flow, self._stop = flow, stop
        self._steps = plan.steps(control=bool(pedalling))
        self.work = Work()
        self.advice = self.doubts = 0  # what holds now, and what the result will say
        self.result = b""  # the packet
        self.likely = wire.NAN  # its VO2, with the allowance for missing calibrations
        self._breath_ended_work = False
        self._logged: object = None
        self.step = self.seconds = self.length_s = self.load = 0
        self._enter(self._steps[0])

    def wanted_w(self) -> int:
        """Only the warm-up and the work ever want a load of the trainer."""
        return self.load // 10 if self._controls() else 0

    def _controls(self) -> bool:
        pedalling = self.pedalling
        exercising = self.step == wire.STEP_WARM_UP or self.step == wire.STEP_WORK
        return exercising and pedalling is not None and not pedalling.given_up

    def drives(self) -> bool:
        """Whether the mask may be holding the trainer above the easy load."""
        return self.step == wire.STEP_WORK and self._controls()

    def left_s(self) -> int:
        """Until the next step or stage, or -1 if that is open."""
        if self.step == wire.STEP_WORK and not (self.plan.ramp or self.plan.resting):
            return STAGE_S - self.seconds % STAGE_S
        return self.length_s - self.seconds if self.length_s else -1

    def trainer_state(self) -> int:
        pedalling = self.pedalling
        if not pedalling or self.step < wire.STEP_WARM_UP:
            return wire.TRAINER_CUED
        if self.step <= wire.STEP_WORK:
            return pedalling.state()
        if not pedalling.trainer.stuck():
            return wire.TRAINER_CUED
        return wire.TRAINER_REFUSED if pedalling.trainer.link else wire.TRAINER_LOST

    async def run(self) -> None:
        began = time.ticks_ms()
        while self.step:
            self._send()
            await clock.next_beat(began, 1000)
            await self._flow.slot()
            self.tick()

    def tick(self) -> None:
        self.seconds = min(self.seconds + 1, 32_000)
        if self._judge() or self.seconds == self.length_s:
            self.advance(self.step)
        self.load = self.plan.load(self.step, self.seconds, bool(self.pedalling))

    def advance(self, step: int, consent: bool = False) -> None:
        """Leave this step, unless it is over already."""
        if not step or step != self.step:
            return
        if step == wire.STEP_CLOSING_AIR:
            self._stop()
            return
        if step == wire.STEP_CONSENT and not consent:
            self.pedalling = None
        if step == wire.STEP_OPENING_AIR and self.live.fractions.air_wait_s():
            self.doubts |= wire.NO_OPENING_AIR
        self._enter(min([later for later in self._steps if later > step] or [0]))

    def _enter(self, step: int) -> None:
        self.doubts |= self.advice & (wire.LOW_FOR_LOAD | wire.HIGH_FOR_LOAD)
        if self.step == wire.STEP_WORK:
            self.doubts |= self.advice & wire.FLOW_LOST
        self.advice &= wire.SLOWED | wire.FLOW_LOST if step == wire.STEP_COOL_DOWN else 0
        self.step, self.seconds, self.length_s = step, 0, _SECONDS[step]
        self.load = self.plan.load(step, 0, bool(self.pedalling))
        if step == wire.STEP_WORK and self.plan.resting:
            self.length_s = self.plan.longest_s()
        if step == wire.STEP_WARM_UP and self.pedalling:
            self.pedalling.trainer.easy_w = self.load // 10

    def finish(self) -> None:
        """Ends the test, with a result if there was any work."""
        if self.step not in (0, wire.STEP_RESULT):
            self._enter(0)
            if self.work.seconds:
                gc.collect()
                from .result import conclude

                forget("result", "results")
                self.result, self.likely = conclude(self)
                self.step = wire.STEP_RESULT

    def _advise(self, bit: int, on: object) -> None:
        self.advice = self.advice | bit if on else self.advice & ~bit

    def _judge(self) -> bool:
        """Whether the step has done its job."""
        step, calm_ms = self.step, self.live.breaths.calm_ms
        worn = calm_ms < _WORN_MS
        if step in (wire.STEP_SETTLE, wire.STEP_OPENING_AIR, wire.STEP_CLOSING_AIR):
            return self._judge_air(calm_ms)
        if step == wire.STEP_SEAL and not worn:
            self.length_s = _SECONDS[step] + self.seconds
        elif step in (wire.STEP_WARM_UP, wire.STEP_WORK):
            return self._judge_exercise(worn)
        elif step == wire.STEP_COOL_DOWN and self._breath_ended_work:
            if calm_ms > _CLEARED_MS and self.live.fractions.o2 < _BREATH_O2:
                self.advice |= wire.FLOW_LOST  # the mask is still worn, so a hose has come off
                self.doubts |= wire.FLOW_LOST
        return False

    def _judge_air(self, calm_ms: int) -> bool:
        step, seconds, wait_s = self.step, self.seconds, self.live.fractions.air_wait_s()
        taking_off = step == wire.STEP_CLOSING_AIR and seconds <= _TAKING_OFF_S
        self._advise(wire.STILL_WORN, calm_ms < _WORN_MS and not taking_off)
        if step == wire.STEP_SETTLE:
            return not wait_s or seconds >= _LONGEST_SETTLING_S
        if calm_ms < _BREATH_MS:  # each breath starts the countdown again
            self.length_s = _SECONDS[step] + seconds
        if step == wire.STEP_OPENING_AIR and seconds < _LONGEST_AIR_S:
            self.length_s = max(self.length_s, seconds + wait_s)
        return False

    def _judge_exercise(self, worn: bool) -> bool:
        working, pedalling = self.step == wire.STEP_WORK, self.pedalling
        blind = self._flow.sensor.fault
        self._advise(wire.FLOW_LOST, blind and not worn)
        self._advise(wire.NO_BREATH, not (worn or blind))
        measured = self.shared.readings[state.POWER if self.plan.bike else state.SPEED]
        self.work.follow(measured)
        if pedalling:
            pedalling.watch(measured, self.load // 10, working and self.seconds > _STARTING_S)
            if pedalling.collapsed():
                self.advice |= wire.SLOWED
                return True
        if not working:
            self._judge_warm_up()
            return False
        unknown = blind or not self.live.fractions.o2 > 0 or self.shared.flags & wire.O2_WORN
        self.work.add(self.load, self.shared.readings[state.HEART], bool(unknown))
        if self.plan.resting:
            if self.seconds in (1, STAGE_S):
                self.live.begin_mean()
            return False
        self._breath_ended_work = not worn  # with no breath to measure, there is no test
        return not worn or self.seconds >= self.plan.longest_s()

    def _judge_warm_up(self) -> None:
        """Holds VO2 against the cost of the load, and waits for a leak to be mended."""
        if self.seconds > _STEADY_S and self.live.vo2 >= 0:
            kg = self.settings["mass_kg"] or USUAL_KG
            load = self.work.load if self.work.load >= 0 else self.load / 10
            if self.plan.bike:
                cost = physics.cycling_ml_min(load, kg)
            else:  # ACSM's, for walking and for running
                cost = kg * (3.5 + load * (2 if load < 7 else 3.3))
            pct = 100 * self.live.vo2 / cost
            least = LOW_PCT + _MENDED_PCT if self.advice & wire.LOW_FOR_LOAD else LOW_PCT
            self._advise(wire.LOW_FOR_LOAD, pct < least)
            self._advise(wire.HIGH_FOR_LOAD, pct > HIGH_PCT)
        if self.advice & (wire.LOW_FOR_LOAD | wire.NO_BREATH | wire.FLOW_LOST):
            self.length_s = min(_LONGEST_WARM_UP_S, max(self.length_s, self.seconds + 15))

    def _send(self) -> None:
        left_s, trainer, pedalling = self.left_s(), self.trainer_state(), self.pedalling
        packet = self.stream.pack(
            self.step,
            self.plan.protocol,
            self.seconds,
            wire.MISSING if left_s < 0 else left_s,
            self.load or wire.MISSING,
            wire.to_int16(pedalling.trainer.rpm, 1) if pedalling and trainer else wire.MISSING,
            trainer,
            self.advice,
        )
        self.stream.send(wire.GUIDE, packet)
        if self.result:
            self.stream.send(wire.RESULT, self.result)
        news = self.step, self.load, trainer, self.advice
        if news != self._logged:
            self._logged = news
            self.logbook.add_cue(packet)
