"""The running mask: its periodic work, and what keeps every task alive."""

import asyncio
import gc
import time

from micropython import const

from .commands.dispatch import Commands
from .common import clock, state, wire
from .common.ondemand import forget
from .drivers import battery, watchdog
from .link import console, radio
from .link.session import Session
from .mask import Mask
from .ui.view import View

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SERVICE_MS = const(35)  # wakes on the tick after, so every 40 ms
_COLLECT_MS = const(800)  # and then up to as long again, for an inhalation
_CSV_MS = const(5000)
_LIMIT_SHOWN_POLLS = const(5)


class App:
    def __init__(self, mask: Mask, view: View) -> None:
        self.mask = mask
        self.view = view
        self._commands = Commands(mask)
        self._limit_polls = 0
        self.profiles: list[Callable] = []  # each sends the live values in another layout

    def spawn(self, task: Callable, *arguments: Any) -> None:
        asyncio.create_task(self._keep(task, arguments))

    async def _keep(self, task: Callable, arguments: tuple) -> None:
        """A bug in one task is shown and kept, and must not end the test for the others."""
        while True:
            try:
                await task(*arguments)
            except Exception as error:
                self._crashed(error)
            await asyncio.sleep_ms(1000)

    def unhandled(self, loop: object, context: dict) -> None:
        self._crashed(context["exception"])

    def _crashed(self, error: Exception) -> None:
        if self.mask.state.flags & wire.CRASHED:  # keeping each repeat would starve sampling
            print("crashed again:", repr(error))
            return
        self.mask.state.flag(wire.CRASHED)
        try:
            from .storage.crash_log import keep

            forget("crash_log")
            self.mask.alert("Crashed", keep(error))
        except MemoryError:
            self.mask.alert("Crashed", repr(error))

    async def run(self) -> None:
        """Feeds the watchdog, which is armed only now, for as long as pressure is sampled."""
        mask, view = self.mask, self.view
        self.spawn(self._send_csv)
        while not (view.off_wanted or mask.battery.empty()):
            if clock.since(mask.flow.deadline) < 2000:
                watchdog.feed()
            await asyncio.sleep_ms(_COLLECT_MS)
            try:
                await mask.flow.inhale(_COLLECT_MS)
            except MemoryError:
                pass  # a command holds it for the moment
            gc.collect()  # it takes 7 ms, which cost no volume now
        mask.stop_test()
        from .ui.shutdown import switch_off

        await switch_off(mask, view)

    async def _send_csv(self) -> None:
        mask, readings, began = self.mask, self.mask.state.readings, time.ticks_ms()
        while True:
            began = time.ticks_add(began, _CSV_MS)
            await asyncio.sleep_ms(-clock.since(began))
            await mask.flow.slot()
            sensed = readings[state.O2], readings[state.CO2], readings[state.HEART]
            line = console.csv_line(
                clock.stamp(began) // 1000, mask.live.results() + sensed, mask.demo
            )
            print(line)
            if mask.settings["uart"]:
                mask.radio.send_text(line + "\r\n")

    async def serve(self) -> None:
        mask = self.mask
        while True:
            self.view.poll()
            mask.radio.service()
            mask.console.service()
            self._attend(mask.radio.session)
            self._attend(mask.console.session)
            await asyncio.sleep_ms(_SERVICE_MS)

    def _attend(self, session: Session | None) -> None:
        if session:
            session.test = self.mask.logbook.number or session.test
            if session.inbox is not None and not session.busy:
                session.busy = True
                asyncio.create_task(self._commands.serve(session))

    async def publish(self) -> None:
        mask, percent = self.mask, -100
        while True:
            beat = time.ticks_add(mask.gas.beat, wire.SLOW_PERIOD_MS)
            await asyncio.sleep_ms(-clock.since(beat))
            await mask.flow.slot()
            mask.gas.beat = beat
            mask.stream.slow(beat, mask.state)
            await mask.flow.slot()
            mask.live.fractions.update(mask.settings, mask.live.breaths.calm_ms)
            await mask.flow.slot()
            mask.live.update()
            await mask.flow.slot()
            self._look_around()
            mask.stream.results(beat, mask.state.flags)
            if abs(percent - mask.battery.percent()) > 1:  # more than its noise
                percent = mask.battery.percent()
                mask.radio.publish(radio.BATTERY_LEVEL, bytes((percent,)))
            for send in self.profiles:
                send(mask.radio, mask.live, mask.settings)

    def _look_around(self) -> None:
        mask, flag = self.mask, self.mask.state.flag
        mask.battery.update()
        self._limit_polls = max(0, self._limit_polls - 1, _LIMIT_SHOWN_POLLS * mask.flow.limit_hit)
        mask.flow.limit_hit = False
        flag(wire.FLOW_LIMIT, self._limit_polls)
        flag(wire.BATTERY_LOW, mask.battery.mv < battery.LOW_MV)
        flag(wire.O2_WORN, mask.sensors.o2.driver.worn)
        flag(wire.SENSOR_FAULT, any(sensor.fault for sensor in mask.sensors.all))
        if mask.fan and not (mask.fan_owner and mask.fan_owner.open):
            mask.fan.value(0)
