"""Switches the mask off. The upper button wakes it."""

import asyncio

import esp32
import machine

from ..drivers import watchdog
from ..drivers.faults import SensorError
from ..mask import Mask
from ..storage import rtc_notes
from .view import View


async def switch_off(mask: Mask, view: View) -> None:
    watchdog.relax()
    if not view.off_wanted:
        mask.asking = None
        mask.alerts[:] = [("Battery empty", "Any test is saved. Charge the mask over USB.")]
        await asyncio.sleep_ms(5000)
    view.off_wanted = True
    while view.buttons.down():  # or it would wake at once
        await asyncio.sleep_ms(50)
    mask.stop_test()
    await mask.ease_trainer()
    rtc_notes.forget_joined()  # the next wearer may bring another strap
    for sensor in (mask.sensors.pressure, mask.sensors.co2):  # the others idle by themselves
        try:
            if sensor:
                sensor.driver.stop()
        except SensorError:
            pass
    view.screen.panel.stop()
    mask.radio.ble.active(False)
    esp32.wake_on_ext0(view.buttons.upper, esp32.WAKEUP_ALL_LOW)
    machine.deepsleep()
