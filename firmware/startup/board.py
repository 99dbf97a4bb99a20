"""The TTGO T-Display's own wiring. The sensors' pins are settings."""

import machine
from machine import ADC, SPI, Pin

from ..drivers.st7789 import ST7789
from ..storage import rtc_notes

_RESETS = ("power-on or brown-out", "restart", "watchdog", "wake from sleep", "soft reset")


def panel() -> ST7789:
    # Above 26.67 MHz these pins fail, and the default MISO is the panel's data line.
    spi = SPI(2, baudrate=26_666_667, sck=Pin(18), mosi=Pin(19), miso=None)
    cs, dc, reset = (Pin(number, Pin.OUT, value=1) for number in (5, 16, 23))
    return ST7789(spi, cs, dc, reset, backlight=Pin(4, Pin.OUT, value=0))


def buttons() -> tuple[Pin, Pin]:
    """Upper and lower, with the USB socket on the right. Low is pressed."""
    return Pin(35, Pin.IN), Pin(0, Pin.IN, Pin.PULL_UP)


def supply_sense() -> ADC:
    """Reads half the supply: the cell, or the USB rail while that is plugged in."""
    # This connects the divider on battery power. Unless it is held, the board never wakes there.
    Pin(14, Pin.OUT, value=1, hold=True)  # type: ignore[call-arg]
    return ADC(Pin(34), atten=ADC.ATTN_11DB)


def reset_cause() -> str:
    """Ask once. MicroPython reports a panic as it does a restart that somebody asked for."""
    cause, was_running = machine.reset_cause(), rtc_notes.noted(rtc_notes.RUNNING)
    rtc_notes.note(rtc_notes.RUNNING, True)
    return "panic" if cause == machine.HARD_RESET and was_running else _RESETS[cause - 1]
