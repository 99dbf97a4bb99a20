"""Starts the tasks and keeps them running."""

import asyncio
import time

import esp32
import machine
from bluetooth import BLE
from micropython import const

from . import battery, board, clock, console, crash, selfcheck, state, watchdog, wire
from .buttons import Buttons
from .commands import Commands
from .mask import Mask
from .screen import Screen
from .session import Session
from .view import View

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SERVICE_MS = const(40)
_CSV_MS = const(5000)
_LIMIT_SHOWN_POLLS = const(5)


class App:
    def __init__(self, ble: BLE, screen: Screen) -> None:
        self._ble = ble
        self._screen = screen
        self._upper, lower = board.buttons()
        self._buttons = Buttons(self._upper, lower)
        self._mask = Mask(ble, demo=not self._upper.value())
        self._commands = Commands(self._mask)
        self._view = View(self._mask, screen)
        self._limit_polls = 0

    async def run(self) -> None:
        mask, gas = self._mask, self._mask.gas
        asyncio.get_event_loop().set_exception_handler(
            lambda _, context: self._crashed(context["exception"])
        )
        jobs: list[tuple] = [
            (mask.flow.run,),
            (mask.flow.keep_sensor,),
            (gas.poll, mask.sensors[1], state.CO2),
            (gas.poll, mask.sensors[2], state.O2),
            (self._publish,),
            (self._serve,),
            (self._print_csv,),
            (self._view.run,),
            (mask.logbook.run,),
        ]
        if not mask.demo:
            jobs += [(gas.find, first, mask.sensors) for first in (state.HPA, state.WIDE_CO2)]
        if mask.settings["strap"] or mask.settings["trainer"]:
            from .modes.accessories import Accessories

            jobs.append((Accessories(self._ble, mask).run,))
        for job in jobs:
            asyncio.create_task(self._keep(*job))
        try:
            await self._boot()
            await self._watch()
        finally:
            mask.logbook.close()

    async def _keep(self, task: Callable, *arguments: Any) -> None:
        """A bug in one task is shown and kept, and must not end the test for the others."""
        while True:
            try:
                await task(*arguments)
            except Exception as error:
                self._crashed(error)
            await asyncio.sleep_ms(1000)

    def _crashed(self, error: Exception) -> None:
        self._mask.state.flag(wire.CRASHED)
        self._mask.alert("Crashed", crash.keep(error))

    async def _boot(self) -> None:
        mask = self._mask
        try:
            await mask.logbook.tidy()
            if mask.was_testing():
                await mask.start_test()
        except OSError:
            mask.state.flag(wire.DISK_FULL)
        mask.alerts += await selfcheck.run(mask)
        self._view.checking = False

    async def _watch(self) -> None:
        """Feeds the watchdog, which is armed only now, for as long as pressure is sampled."""
        mask, view = self._mask, self._view
        while not (view.off_wanted or mask.battery.empty()):
            if clock.since(mask.flow.deadline) < 2000:
                watchdog.feed()
            if view.start_wanted:
                view.start_wanted = False
                asyncio.create_task(mask.start_test())
            await asyncio.sleep_ms(250)
        mask.stop_test()
        if not view.off_wanted:
            mask.alerts[:] = [("Battery empty", "Any test is saved. Charge the mask over USB.")]
            watchdog.feed()
            await asyncio.sleep_ms(5000)
        await self._switch_off()

    async def _switch_off(self) -> None:
        self._view.off_wanted = True
        while self._buttons.down():  # or it would wake at once
            watchdog.feed()
            await asyncio.sleep_ms(50)
        self._mask.stop_test()
        self._mask.stop_sensors()
        self._screen.panel.stop()
        self._ble.active(False)
        esp32.wake_on_ext0(self._upper, esp32.WAKEUP_ALL_LOW)
        machine.deepsleep()

    async def _serve(self) -> None:
        mask = self._mask
        while True:
            button = self._buttons.poll(repeat=bool(self._view.draft_kg))
            if button:
                self._view.press(button)
            mask.radio.service()
            mask.console.service()
            self._commands.service()
            self._attend(mask.radio.session)
            self._attend(mask.console.session)
            await asyncio.sleep_ms(_SERVICE_MS - 5)  # wakes on the next 10 ms tick

    def _attend(self, session: Session | None) -> None:
        if session:
            session.test = self._mask.logbook.number or session.test
            if session.inbox is not None and not session.busy:
                session.busy = True
                asyncio.create_task(self._commands.serve(session))

    async def _publish(self) -> None:
        mask = self._mask
        while True:
            beat = time.ticks_add(mask.gas.beat, wire.SLOW_PERIOD_MS)
            await asyncio.sleep_ms(-clock.since(beat))
            await mask.flow.slot()
            mask.gas.beat = beat
            mask.stream.slow(beat, mask.state)
            await mask.flow.slot()
            mask.live.update()
            await mask.flow.slot()
            self._update_flags()
            mask.stream.results(beat, mask.state.flags)
            mask.radio.publish(mask.radio.battery_handle, bytes((mask.battery.percent(),)))
            if mask.radio.profile_handles and not mask.demo:  # that profile has no mark for it
                from .modes import goldencheetah

                goldencheetah.publish(mask.radio, mask.live)

    def _update_flags(self) -> None:
        mask, flag = self._mask, self._mask.state.flag
        mask.battery.update()
        self._limit_polls = max(0, self._limit_polls - 1, _LIMIT_SHOWN_POLLS * mask.flow.limit_hit)
        mask.flow.limit_hit = False
        flag(wire.FLOW_LIMIT, self._limit_polls)
        flag(wire.BATTERY_LOW, mask.battery.mv < battery.LOW_MV)
        flag(wire.O2_WORN, mask.sensors[2].driver.worn)
        flag(wire.SENSOR_FAULT, any(sensor.fault for sensor in mask.sensors))

    async def _print_csv(self) -> None:
        mask, live = self._mask, self._mask.live
        beat = time.ticks_ms()
        while True:
            beat = await clock.next_beat(beat, _CSV_MS)
            await mask.flow.slot()
            readings = mask.state.readings
            values = (live.vo2, live.vo2max, live.ve, live.rate, live.rer, live.kcal)
            values += (readings[state.O2], readings[state.CO2], readings[state.HEART])
            console.print_csv(clock.now() // 1000, values, mask.demo)
