"""Builds the mask from its parts and starts its tasks."""

import asyncio
import random
import time

import machine
from bluetooth import BLE

from ..app import App
from ..common import state, wire
from ..drivers.battery import Battery
from ..drivers.bus import Bus
from ..drivers.buttons import UPPER, Buttons
from ..link import gatt
from ..link.console import Console
from ..link.stream import Stream
from ..mask import Mask
from ..metabolism.live import Live
from ..sampling.averager import Averager
from ..sampling.flow import Flow
from ..sampling.gas import Gas
from ..storage.logbook import Logbook
from ..ui.screen import Screen
from ..ui.view import View
from . import board, sensors


def _build(ble: BLE, chosen: dict, demo: bool) -> Mask:
    mask = Mask()
    mask.settings, mask.demo = chosen, demo
    mask.id = machine.unique_id()[-3:].hex().upper()
    mask.boot = random.getrandbits(28)
    mask.reset_cause = board.reset_cause()
    mask.alerts = []
    mask.state = state.State()
    mask.state.flag(wire.DEMO, demo)
    mask.battery = Battery(board.supply_sense())
    mask.console = Console()
    mask.radio = gatt.serve(ble, mask.id, chosen, demo)
    mask.bus = Bus(chosen["sda"], chosen["scl"])
    if chosen["fan_pin"] is not None:
        mask.fan = machine.Pin(chosen["fan_pin"], machine.Pin.OUT, value=0)
    return mask


def _start_sampling(mask: Mask) -> None:
    """Comes after the imports, which would delay the first samples."""
    epoch = time.ticks_ms()
    mask.period_ms = 1000 // mask.settings["fast_hz"]
    averager = Averager(epoch, mask.period_ms)
    averager.one_way = mask.settings["cd_reverse"] is None
    mask.flow = Flow(mask.sensors.pressure, averager)
    mask.gas = Gas(mask.flow, mask.state.readings, mask.settings, epoch)
    mask.logbook = Logbook(mask.state, mask.flow)
    mask.stream = Stream(mask.radio, mask.console, mask.logbook, mask.live)
    averager.emit = mask.stream.fast


async def assemble(ble: BLE, screen: Screen, chosen: dict) -> App:
    buttons = Buttons(*board.buttons())
    woken = machine.reset_cause() == machine.DEEPSLEEP_RESET  # by that same button
    mask = _build(ble, chosen, demo=bool(buttons.down() & UPPER) and not woken)
    await screen.panel.start(chosen["upside_down"])
    mask.sensors = await sensors.discover(mask.bus, chosen, mask.demo)
    mask.live = Live(mask.state, chosen, mask.sensors.pressure.driver.part)
    view = View(mask, screen, buttons)
    app = App(mask, view)
    _add_options(mask, app)
    _start_sampling(mask)
    for task in (mask.flow.run, mask.flow.keep_sensor, mask.logbook.run, view.run):
        app.spawn(task)
    for first, sensor in mask.sensors.slow.items():
        app.spawn(mask.gas.poll, sensor, first)
    app.spawn(app.publish)
    app.spawn(app.serve)
    asyncio.get_event_loop().set_exception_handler(app.unhandled)
    return app


def _add_accessories(mask: Mask, app: App) -> None:
    from ..link.accessory import Accessory
    from ..link.finder import Finder

    strap, trainer, readings = (
        mask.settings["strap"],
        mask.settings["trainer"],
        mask.state.readings,
    )
    accessories = [Accessory(strap, readings)] if strap else []
    if trainer:
        from ..link.trainer import Trainer

        mask.trainer = Trainer(trainer, readings, mask.wanted_w, mask.inhale)
        accessories.insert(0, mask.trainer)
    finder = Finder(mask.radio, accessories, mask.alert)
    for task in [finder.run, finder.expire] + [accessory.run for accessory in accessories]:
        app.spawn(task)


def _add_options(mask: Mask, app: App) -> None:
    if mask.settings["strap"] or mask.settings["trainer"]:
        _add_accessories(mask, app)
    if mask.settings["goldencheetah"] and not mask.demo:  # these have no mark for a demo
        from ..link import goldencheetah

        app.profiles.append(goldencheetah.publish)
    if mask.settings["vo2_as_heart_rate"] and not mask.demo:
        from ..link import heart_rate

        app.profiles.append(heart_rate.publish)
