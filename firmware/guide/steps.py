"""Leads the wearer through a test, a second at a time. Loads are in tenths of a W or km/h."""

import gc
import time

from micropython import const

from ..common import clock, state, wire
from ..common.ondemand import forget
from ..common.state import State
from ..link.stream import Stream
from ..metabolism.live import Live
from ..sampling.flow import Flow
from ..storage.logbook import Logbook
from .plan import HIGH_PCT, LOW_PCT, STAGE_S, USUAL_KG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .trainer import Trainer

# By step. 0 is open-ended, and `_judge` holds some countdowns back.
_SECONDS = (0, 0, 60, 0, 90, 30, 180, 0, 60, 90, 0)
_SETTLE_S = const(600)
_LONGEST_WARM_UP_S = const(360)
_STEADY_S = const(100)  # into the warm-up, before VO2 can be held against the load
_LONGEST_RAMP_S = const(1500)
_STAGES = const(6)
_WORN_MS = const(10_000)  # since the last breath
_TROUBLE = wire.FLOW_LIMIT | wire.O2_WORN | wire.SENSOR_FAULT
_TROUBLE_S = const(10)


class Guide:
    """commands/guided.py fills in the parts."""

    shared: State
    flow: Flow
    live: Live
    stream: Stream
    logbook: Logbook
    stop: Callable[[], None]  # the whole test, which calls `finish`
    settings: dict
    offered: Trainer | None = None  # until the warm-up takes it, or the wearer declines
    trainer: Trainer | None = None
    result = b""  # the packet

    def __init__(self, protocol: int, loads: tuple[int, int, int], steps: bytes) -> None:
        self.protocol = protocol
        self.bike = protocol in (wire.BIKE_RAMP, wire.BIKE_STEPS)
        self._easy, self.first, self.increment = loads
        self._steps = steps
        self.step = steps[0]
        self.length_s = _SECONDS[self.step]
        self.seconds = self.work_s = self.load = self._troubled_s = 0
        self.advice = self.doubts = 0  # what holds now, and what the result will say
        self.effort = wire.NAN  # the measured load, smoothed
        self.peak_effort = self.peak_heart = 0.0
        self.peak_load = 0
        self._logged: object = None

    def left_s(self) -> int:
        """Until the next step or stage, or -1 if that is open."""
        if self.step == wire.STEP_WORK and self.protocol in (wire.BIKE_STEPS, wire.RUN_STEPS):
            return STAGE_S - self.seconds % STAGE_S
        return self.length_s - self.seconds if self.length_s else -1

    def trainer_state(self) -> int:
        return self.trainer.state if self.trainer else wire.TRAINER_CUED

    def drives(self) -> bool:
        """Whether the mask may be holding the trainer above the easy load."""
        return self.step == wire.STEP_WORK and bool(self.trainer and not self.trainer.released)

    async def run(self) -> None:
        began = time.ticks_ms()
        while self.step:
            self._send()
            await clock.next_beat(began, 1000)
            await self.flow.slot()
            self.tick()

    def tick(self) -> None:
        self.seconds = min(self.seconds + 1, 32_000)
        if self._judge() or not self.left_s():
            self.advance(self.step)
        self._set_load()

    def advance(self, step: int, consent: bool = False) -> None:
        """Leave this step, unless it is over already."""
        if not step or step != self.step:
            return
        if step == wire.STEP_CLOSING_AIR:
            self.stop()
            return
        if step == wire.STEP_CONSENT and not consent:
            self.offered = None
        if step == wire.STEP_OPENING_AIR and not self.live.fractions.settled():
            self.doubts |= wire.NO_OPENING_AIR
        self._enter(min([later for later in self._steps if later > step] or [0]))
        if self.step == wire.STEP_WARM_UP and self.offered:
            self.trainer, self.offered = self.offered, None
            self.trainer.start()
        self._set_load()

    def _enter(self, step: int) -> None:
        self.doubts |= self.advice & (wire.LOW_FOR_LOAD | wire.HIGH_FOR_LOAD)
        self.advice &= wire.SLOWED if step == wire.STEP_COOL_DOWN else 0
        self.step, self.seconds, self.length_s = step, 0, _SECONDS[step]
        if step == wire.STEP_WORK and self.protocol == wire.REST:
            self.length_s = 2 * STAGE_S
        if not 0 < step <= wire.STEP_WORK:
            self.release()

    def release(self) -> None:
        trainer, self.trainer = self.trainer, None
        if trainer:
            trainer.release()

    def finish(self) -> None:
        """Drop the load, and give the result if there was any work."""
        if self.step not in (0, wire.STEP_RESULT):
            self._enter(0)
            self.load = 0
            if self.work_s:
                gc.collect()
                from .result import conclude

                forget("result", "results")
                self.result = conclude(self)
                self.step = wire.STEP_RESULT

    def _advise(self, bit: int, on: bool) -> None:
        self.advice = self.advice | bit if on else self.advice & ~bit

    def _judge(self) -> bool:
        """Whether the step has done its job."""
        step, calm_ms = self.step, self.live.breaths.calm_ms
        worn = calm_ms < _WORN_MS
        if step in (wire.STEP_SETTLE, wire.STEP_OPENING_AIR, wire.STEP_CLOSING_AIR):
            self._advise(wire.STILL_WORN, worn and self.seconds > 30 * (step > wire.STEP_WORK))
            if step == wire.STEP_SETTLE:
                return (self.live.fractions.settled() and not worn) or self.seconds >= _SETTLE_S
            if calm_ms < 1500:  # each breath starts the countdown again
                self.length_s = _SECONDS[step] + self.seconds
        elif step == wire.STEP_SEAL and not worn:
            self.length_s = _SECONDS[step] + self.seconds
        elif step in (wire.STEP_WARM_UP, wire.STEP_WORK):
            self._advise(wire.NO_BREATH, not worn)
            working = step == wire.STEP_WORK
            measured = self.shared.readings[state.POWER if self.bike else state.SPEED]
            self.effort += (measured - self.effort) / 8
            self.effort = self.effort if self.effort >= 0 else measured
            if self.trainer and self.trainer.collapsed(measured, working and self.seconds > 5):
                self.advice |= wire.SLOWED
                return True
            return self._judge_work(worn) if working else self._judge_warm_up()
        return False

    def _judge_warm_up(self) -> bool:
        """Holds VO2 against ACSM's cost of the load, and waits for a leak to be mended."""
        if self.seconds > _STEADY_S and self.live.vo2 >= 0:
            kg = self.settings["mass_kg"] or USUAL_KG
            load = self.effort if self.effort >= 0 else self.load / 10
            per_kg = 7 + 10.8 * load / kg if self.bike else 3.5 + load * (2 if load < 7 else 3.3)
            pct = 100 * self.live.vo2 / kg / per_kg
            was_low = self.advice & wire.LOW_FOR_LOAD
            self._advise(wire.LOW_FOR_LOAD, pct < LOW_PCT + 4 * was_low)
            self._advise(wire.HIGH_FOR_LOAD, pct > HIGH_PCT)
        if self.advice & (wire.LOW_FOR_LOAD | wire.NO_BREATH):
            self.length_s = min(_LONGEST_WARM_UP_S, max(self.length_s, self.seconds + 15))
        return False

    def _judge_work(self, worn: bool) -> bool:
        self.work_s, self.peak_load = self.seconds, self.load
        heart = self.shared.readings[state.HEART]
        if heart > self.peak_heart:
            self.peak_heart = heart
        if self.effort > self.peak_effort:
            self.peak_effort = self.effort
        self._troubled_s += bool(self.shared.flags & _TROUBLE)
        if self._troubled_s >= _TROUBLE_S:
            self.doubts |= wire.SENSOR_TROUBLE
        if self.protocol == wire.REST:
            if self.seconds in (1, STAGE_S):
                self.live.begin_mean()
            return False
        longest_s = _LONGEST_RAMP_S if self.protocol <= wire.RUN_RAMP else _STAGES * STAGE_S
        return not worn or self.seconds >= longest_s  # with the mask off, there is no test

    def _set_load(self) -> None:
        self.load = self._easy if wire.STEP_WARM_UP <= self.step <= wire.STEP_COOL_DOWN else 0
        if self.step == wire.STEP_WORK:
            if self.protocol > wire.RUN_RAMP:
                self.load = self.first + self.increment * (self.seconds // STAGE_S)
            else:  # a load that is set by hand changes less often
                every_s = 2 if self.trainer else 10 if self.bike else 30
                self.load = self.first + self.increment * (self.seconds // every_s * every_s) // 60
        if self.bike:
            self.load -= self.load % 10
        if self.trainer:
            self.trainer.target_w = self.load // 10

    def _send(self) -> None:
        left_s, trainer = self.left_s(), self.trainer_state()
        packet = self.stream.pack(
            self.step,
            self.protocol,
            self.seconds,
            wire.MISSING if left_s < 0 else left_s,
            self.load or wire.MISSING,
            wire.to_int16(self.trainer.rpm, 1) if self.trainer else wire.MISSING,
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
