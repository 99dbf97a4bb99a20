"""What each page shows, and where. The first and last lines are the same on all of them."""

import gc

from . import VERSION, battery, clock, physics, state, wire
from .font import DEGREE
from .live import TREND_ML_MIN
from .mask import Mask
from .screen import AMBER, BLUE, CENTRE, DARK, GREEN, GREY, RED, RIGHT, WHITE, Screen

_WARNINGS = (
    (wire.DISK_FULL, "Storage full"),
    (wire.BATTERY_LOW, "Battery low"),
    (wire.CRASHED, "Crashed: run doctor"),
    (wire.FLOW_LIMIT, "Flow at sensor's limit"),
    (wire.CO2_CLIPPED, "CO2 clipped: no RER"),
    (wire.O2_WORN, "O2 cell worn out"),
    (wire.NO_BASELINE, "No room-air baseline"),
    (wire.O2_SETTLING, "O2 cell still settling"),
    (wire.STALE_AIR, "Stale air at start"),
    (wire.DISK_LOW, "Storage low: sync"),
    (wire.SETTINGS_DAMAGED, "Settings damaged"),
)


def _number(value: float, decimals: int) -> str:
    return "%.*f" % (decimals, value) if abs(value) < 1e6 else "--"


def _cell(screen: Screen, column: int, y: int, label: str, value: float, decimals: int) -> None:
    """A third of the width. A decimal goes if the number would not fit."""
    text = _number(value, decimals)
    while decimals and screen.medium.width(text) > 76:
        decimals -= 1
        text = _number(value, decimals)
    screen.text(label, 40 + 80 * column, y, GREY, CENTRE)
    screen.text(text, 40 + 80 * column, y + 18, WHITE, CENTRE, screen.medium)


def _headline(screen: Screen, text: str, name: str, unit: str, colour: int = WHITE) -> None:
    screen.text(text, 152, 24, colour, RIGHT, screen.large)
    screen.text(name, 158, 31, BLUE)
    screen.text(unit, 158, 50, GREY)


def frame(screen: Screen, mask: Mask, hint: str) -> None:
    """The status line on top. Below, the warnings in turn, or else the page's hint."""
    linked = mask.radio.session or mask.console.session
    screen.text("streaming" if linked else "waiting", 2, 1, BLUE if linked else GREY)
    if mask.logbook.number:
        minutes, seconds = divmod(clock.since(mask.logbook.began) // 1000, 60)
        screen.text("REC %d:%02d" % (minutes, seconds), 141, 1, RED, CENTRE)
    mv = mask.battery.mv
    if mask.battery.on_usb():
        screen.text("USB", 238, 1, BLUE, RIGHT)
    else:
        colour = GREEN if mv >= battery.FULL_MV else AMBER if mv >= battery.LOW_MV else RED
        screen.text("%.1fV" % (mv / 1000), 238, 1, colour, RIGHT)
    screen.box(0, 17, 240, 1, DARK)
    warnings = ["%s %s" % (s.name, s.fault) for s in mask.sensors if s.fault]
    warnings += [text for bit, text in _WARNINGS if mask.state.flags & bit]
    if mask.demo:
        screen.text("DEMO: not measured", 120, 119, AMBER, CENTRE)
    elif warnings:
        turn = clock.now() // wire.SLOW_PERIOD_MS % len(warnings)
        screen.text(warnings[turn], 120, 119, AMBER, CENTRE)
    else:
        screen.text(hint, 120, 119, GREY, CENTRE)


def _test_hint(mask: Mask) -> str:
    return "Hold lower to %s" % ("stop" if mask.logbook.number else "start")


def vo2(screen: Screen, mask: Mask) -> str:
    live, mass = mask.live, mask.settings["mass_kg"]
    scale, decimals = (1 / mass, 1) if mass else (1, 0)
    unit = "/kg/min" if mass else "mL/min"
    _headline(screen, _number(live.vo2 * scale, decimals), "VO2" + " mL" * bool(mass), unit)
    top = max(max(live.trend), 1000 // TREND_ML_MIN)
    screen.bars(bytearray(step * 40 // top for step in live.trend), 2, 73, 40, GREEN)
    screen.box(2, 113, 156, 1, DARK)
    _cell(screen, 2, 75, "max", live.vo2max * scale, decimals)
    return _test_hint(mask)


def ventilation(screen: Screen, mask: Mask) -> str:
    live = mask.live
    _headline(screen, _number(live.ve, 0 if live.ve >= 99.95 else 1), "VE", "L/min")
    _cell(screen, 0, 75, "br/min", live.rate, 0)
    _cell(screen, 1, 75, "Tidal L", live.ve / live.rate, 2)
    _cell(screen, 2, 75, "Heart", mask.state.readings[state.HEART], 0)
    return _test_hint(mask)


def energy(screen: Screen, mask: Mask) -> str:
    live, readings = mask.live, mask.state.readings
    _headline(screen, _number(live.kcal, 0), "Energy", "kcal")
    _cell(screen, 0, 75, "kcal/min", live.kcal_min, 1)
    _cell(screen, 1, 75, "RER", live.rer, 2)
    if readings[state.SPEED] >= 0:
        _cell(screen, 2, 75, "km/h", readings[state.SPEED], 1)
    else:
        _cell(screen, 2, 75, "Watts", readings[state.POWER], 0)
    return _test_hint(mask)


def sensors(screen: Screen, mask: Mask) -> str:
    o2, ppm, celsius, humidity = mask.state.readings[: state.HPA]
    sdp = mask.sensors[0]
    _cell(screen, 0, 26, "dP Pa", wire.to_pa(mask.stream.root), 2)
    _cell(screen, 1, 26, "O2 %", o2, 1)
    if ppm > 9999:
        _cell(screen, 2, 26, "CO2 %", ppm / 10_000, 2)
    else:
        _cell(screen, 2, 26, "CO2 ppm", ppm, 0)
    _cell(screen, 0, 73, "Gas %sC" % DEGREE, celsius, 1)
    _cell(screen, 1, 73, "RH %", humidity, 0)
    _cell(screen, 2, 73, "SDP %sC" % DEGREE, wire.NAN if sdp.fault else sdp.driver.chip_c, 1)
    return _test_hint(mask)


def syringe(screen: Screen, mask: Mask) -> str:
    area, mean_root = mask.live.breaths.latest()
    litres = mask.live.litres(area, mean_root, physics.FIO2, physics.FICO2) if area else wire.NAN
    error = (litres / 3 - 1) * 100
    _headline(screen, _number(litres, 2), "Syringe", "litres")
    screen.box(10, 74, 220, 10, DARK)
    if area:
        good = abs(error) <= 3.5
        screen.box(10, 74, min(220, int(litres * 60)), 10, GREEN if good else BLUE)
        if mask.live.breaths.calm_ms:
            verdict = "%s: %+.1f %%" % ("Pass" if good else "Fail", error)
            screen.text(verdict, 120, 95, GREEN if good else RED, CENTRE)
    screen.box(189, 70, 2, 18, WHITE)
    return "Push 3 L through"


def mass(screen: Screen, mask: Mask, draft: int | None = None) -> str:
    shown = draft or mask.settings["mass_kg"] or wire.NAN
    _headline(screen, _number(shown, 0), "Mass", "kg", AMBER if draft else WHITE)
    screen.text("Upper +   Lower -" if draft else "Press lower to change", 120, 85, WHITE, CENTRE)
    return "Wait to save" if draft else ""


def diagnostics(screen: Screen, mask: Mask) -> str:
    errors = sum(sensor.errors for sensor in mask.sensors)
    working = sum(not sensor.fault for sensor in mask.sensors)
    rows = (
        (mask.radio.name, "v" + VERSION),
        ("Sensors ok", "%d of %d" % (working, len(mask.sensors))),
        ("Failed reads", str(errors)),
        ("Storage", "%d min" % mask.logbook.minutes_left()),
        ("Free RAM", "%d KB" % (gc.mem_free() // 1024)),
    )
    for row, (label, value) in enumerate(rows):
        screen.text(label, 4, 23 + 18 * row, GREY)
        screen.text(value, 236, 23 + 18 * row, WHITE, RIGHT)
    return "Hold upper: off"


ALL = (vo2, ventilation, energy, sensors, diagnostics, mass, syringe)
