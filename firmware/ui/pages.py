"""What each page shows, and where. The first and last lines are the same on all of them."""

from ..common import clock, state, wire
from ..drivers import battery
from ..mask import Mask
from ..metabolism.live import TREND_ML_MIN
from .font import DEGREE
from .screen import AMBER, BLUE, CENTRE, DARK, GREEN, GREY, RED, RIGHT, WHITE, Screen

# By LivePacket flag, from the lowest bit. One string costs a third of the memory of many.
_WARNINGS = (
    "|Flow at sensor's limit|CO2 clipped: no RER|O2 cell still settling|O2 cell worn out"
    "|Stale air at start||Battery low|Storage low: sync|Storage full|No room-air baseline"
    "|Settings damaged|Crashed: run doctor|"
)


def number(value: float, decimals: int) -> str:
    return "%.*f" % (decimals, value) if abs(value) < 1e6 else "--"


def cell(
    screen: Screen,
    column: int,
    y: int,
    label: str,
    value: float,
    decimals: int,
    colour: int = WHITE,
) -> None:
    """A third of the width. A decimal goes if the number would not fit."""
    text = number(value, decimals)
    while decimals and screen.medium.width(text) > 76:
        decimals -= 1
        text = number(value, decimals)
    screen.text(label, 40 + 80 * column, y, GREY, CENTRE)
    screen.text(text, 40 + 80 * column, y + 18, colour, CENTRE, screen.medium)


def headline(screen: Screen, text: str, name: str, unit: str, colour: int = WHITE) -> None:
    screen.text(text, 138, 29, colour, RIGHT, screen.large)
    screen.text(name, 144, 31, BLUE)
    screen.text(unit, 144, 50, GREY)


def status(screen: Screen, mask: Mask, step: str = "", timer: str = "") -> None:
    """The top line. A guided test puts its step and timer there."""
    linked = mask.radio.session or mask.console.session
    doing = "spirometry" if mask.gas.paused else "streaming" if linked else "waiting"
    screen.text(step or doing, 2, 1, BLUE if linked or step else GREY)
    if step:
        screen.text(timer, 141, 1, WHITE, CENTRE)
    elif mask.logbook.number:
        seconds = clock.since(mask.logbook.began) // 1000
        screen.text("REC %d:%02d" % divmod(seconds, 60), 141, 1, RED, CENTRE)
    mv = mask.battery.mv
    if mask.battery.on_usb():
        screen.text("USB", 238, 1, BLUE, RIGHT)
    else:
        colour = GREEN if mv >= battery.FULL_MV else AMBER if mv >= battery.LOW_MV else RED
        screen.text("%s%.1fV" % ("~" * mask.battery.rough, mv / 1000), 238, 1, colour, RIGHT)
    screen.box(0, 17, 240, 1, DARK)


def footer(screen: Screen, mask: Mask, hint: str, hidden: int) -> None:
    """The bottom line: the warnings in turn, or else the page's hint. `hidden` holds flags."""
    warnings = ["%s %s" % (s.name, s.fault) for s in mask.sensors.all if s.fault]
    if not (mask.settings["tube_known"] or mask.settings["flow_cd"]):
        warnings.append("Calibrate with a syringe")
    start, flags = 0, mask.state.flags & ~hidden
    while flags:
        end = _WARNINGS.find("|", start)
        if flags & 1 and end > start:
            warnings.append(_WARNINGS[start:end])
        start, flags = end + 1, flags >> 1
    if mask.demo:
        screen.text("DEMO: not measured", 120, 119, AMBER, CENTRE)
    elif warnings:
        turn = clock.now() // wire.SLOW_PERIOD_MS % len(warnings)
        screen.text(warnings[turn], 120, 119, AMBER, CENTRE)
    else:
        screen.text(hint, 120, 119, GREY, CENTRE)


def _test_hint(mask: Mask) -> str:
    return "Hold lower to stop" if mask.testing() else "Hold lower to record"


def vo2(screen: Screen, mask: Mask) -> str:
    live, mass = mask.live, mask.settings["mass_kg"]
    scale, decimals = (1 / mass, 1) if mass else (1, 0)
    unit = "mL/kg/min" if mass else "mL/min"
    headline(screen, number(live.vo2 * scale, decimals), "VO2", unit)
    top = max(max(live.trend), 1000 // TREND_ML_MIN)
    screen.bars(bytearray(step * 40 // top for step in live.trend), 2, 73, 40, GREEN)
    screen.box(2, 113, 156, 1, DARK)
    cell(screen, 2, 75, "max", live.vo2max * scale, decimals)
    return _test_hint(mask)


def ventilation(screen: Screen, mask: Mask) -> str:
    live = mask.live
    headline(screen, number(live.ve, 0 if live.ve >= 99.95 else 1), "VE", "L/min")
    cell(screen, 0, 75, "br/min", live.rate, 0)
    cell(screen, 1, 75, "Tidal L", live.ve / live.rate, 2)
    cell(screen, 2, 75, "Heart", mask.state.readings[state.HEART], 0)
    return _test_hint(mask)


def energy(screen: Screen, mask: Mask) -> str:
    live, readings = mask.live, mask.state.readings
    headline(screen, number(live.kcal, 0), "Energy", "kcal")
    cell(screen, 0, 75, "kcal/min", live.kcal_min, 1)
    cell(screen, 1, 75, "RER", live.rer, 2)
    if readings[state.SPEED] >= 0:
        cell(screen, 2, 75, "km/h", readings[state.SPEED], 1)
    else:
        cell(screen, 2, 75, "Watts", readings[state.POWER], 0)
    return _test_hint(mask)


def sensors(screen: Screen, mask: Mask) -> str:
    o2, ppm, celsius, humidity = mask.state.readings[: state.HPA]
    sdp = mask.sensors.pressure
    cell(screen, 0, 26, "dP Pa", wire.to_pa(mask.stream.root), 2)
    cell(screen, 1, 26, "O2 %", o2, 1)
    if ppm > 9999:
        cell(screen, 2, 26, "CO2 %", ppm / 10_000, 2)
    else:
        cell(screen, 2, 26, "CO2 ppm", ppm, 0)
    cell(screen, 0, 73, "Gas %sC" % DEGREE, celsius, 1)
    cell(screen, 1, 73, "RH %", humidity, 0)
    cell(screen, 2, 73, "Chip %sC" % DEGREE, wire.NAN if sdp.fault else sdp.driver.chip_c, 1)
    return _test_hint(mask) if mask.testing() else "Lower: guided test"


ALL = (vo2, ventilation, energy, sensors)
