"""Builds the mask from its parts and starts its tasks."""

import asyncio
import random
import time

import machine
from bluetooth import BLE

from .. import state, wire
from ..app import App
from ..averager import Averager
from ..battery import Battery
from ..bus import Bus
from ..buttons import UPPER, Buttons
from ..console import Console
from ..drivers.scd30 import SCD30
from ..drivers.sdp810 import SDP810
from ..drivers.sen0322 import SEN0322
from ..flow import Flow
from ..gas import Gas
from ..live import Live
from ..logbook import Logbook
from ..mask import Mask
from ..screen import Screen
from ..sensor import Sensor
from ..stream import Stream
from ..view import View
from . import board, gatt, optional


def _drivers(mask: Mask) -> tuple:
    if mask.demo:
        from ..modes.demo import drivers

        return drivers(mask.settings)
    return SDP810(mask.bus), SCD30(mask.bus), SEN0322(mask.bus)


def _build(ble: BLE, chosen: dict, demo: bool) -> Mask:
    mask = Mask()
    mask.settings, mask.demo = chosen, demo
    mask.id = machine.unique_id()[-3:].hex().upper()
    mask.boot = random.getrandbits(28)
    mask.alerts = []
    mask.state = state.State()
    mask.state.flag(wire.DEMO, demo)
    mask.battery = Battery(board.supply_sense())
    mask.console = Console()
    mask.radio = gatt.serve(ble, mask.id, chosen["goldencheetah"])
    mask.live = Live(mask.state, chosen)
    mask.bus = Bus(chosen["sda"], chosen["scl"])
    named = zip(("SDP810", "SCD30", "SEN0322"), _drivers(mask))
    mask.sensors = [Sensor(name, driver, mask.bus) for name, driver in named]
    if chosen["fan_pin"] is not None:
        mask.fan = machine.Pin(chosen["fan_pin"], machine.Pin.OUT, value=0)
    return mask


def _start_sampling(mask: Mask) -> None:
    """Comes after the imports, which would delay the first samples."""
    epoch = time.ticks_ms()
    mask.period_ms = 1000 // mask.settings["fast_hz"]
    averager = Averager(epoch, mask.period_ms)
    averager.one_way = mask.settings["cd_reverse"] is None
    mask.flow = Flow(mask.sensors[0], averager)
    mask.gas = Gas(mask.flow, mask.state.readings, mask.settings, epoch)
    mask.logbook = Logbook(mask.state, mask.flow)
    mask.stream = Stream(mask.radio, mask.console, mask.logbook, mask.live)
    averager.emit = mask.stream.fast


async def assemble(ble: BLE, screen: Screen, chosen: dict) -> App:
    buttons = Buttons(*board.buttons())
    mask = _build(ble, chosen, demo=bool(buttons.down() & UPPER))
    await screen.panel.start(chosen["upside_down"])
    slow = {} if mask.demo else optional.find(mask.bus)
    mask.sensors += list(slow.values())
    slow.update({state.CO2: mask.sensors[1], state.O2: mask.sensors[2]})
    view = View(mask, screen)
    app = App(mask, view, buttons)
    _add_modes(ble, mask, app)
    _start_sampling(mask)
    for task in (mask.flow.run, mask.flow.keep_sensor, mask.logbook.run, view.run):
        app.spawn(task)
    for first, sensor in slow.items():
        app.spawn(mask.gas.poll, sensor, first)
    app.spawn(app.publish)
    app.spawn(app.serve)
    asyncio.get_event_loop().set_exception_handler(app.unhandled)
    _drop_constructors(
        app, view, buttons, screen, screen.small, screen.panel, mask.bus, mask.flow, mask.gas,
        mask.flow.averager, mask.live, mask.live.air, mask.live.breaths, mask.logbook,
        mask.stream, mask.radio, mask.console, mask.battery, mask.state, mask.sensors[0],
        *(() if mask.demo else [sensor.driver for sensor in mask.sensors]),
    )  # fmt: skip
    return app


def _drop_constructors(*parts: object) -> None:
    """No second one of these is ever made, and their constructors hold 5 KB between them."""
    for part in parts:
        del type(part).__init__


def _add_modes(ble: BLE, mask: Mask, app: App) -> None:
    if mask.settings["strap"] or mask.settings["trainer"]:
        from ..modes.accessories import Accessories

        accessories = Accessories(ble, mask)
        app.spawn(accessories.run)
        _drop_constructors(accessories)
    if mask.settings["goldencheetah"] and not mask.demo:  # that profile has no mark for a demo
        from ..modes.goldencheetah import publish

        app.also_publish = publish
