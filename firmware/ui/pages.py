"""What all pages share: the first and last lines, and the ways to show a number."""

from ..common import clock, wire
from ..drivers import battery
from ..mask import Mask
from .screen import AMBER, BLUE, CENTRE, DARK, GREEN, GREY, RED, RIGHT, WHITE, Screen

# By LivePacket flag, from the lowest bit. One string costs a third of the memory of many.
_WARNINGS = (
    "|Flow at sensor's limit|CO2 clipped: no RER|O2 cell still settling|O2 cell worn out"
    "|Stale air at start||Battery low|Storage low: sync|Storage full|No room-air baseline"
    "|Settings damaged|Crashed: run doctor|"
)


def number(value: float, decimals: int) -> str:
    if value < 0 and not round(value, decimals):
        value = 0  # and not -0.00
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
    while decimals and screen.medium.width(text.encode()) > 76:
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


def warns_of_load(screen: Screen, mask: Mask) -> bool:
    """Takes the bottom line, before all else, if the trainer could not be eased."""
    stuck = bool(mask.trainer and mask.trainer.stuck())
    if stuck:
        screen.text("Trainer still loaded", 120, 119, RED, CENTRE)
    return stuck


def footer(screen: Screen, mask: Mask, hint: str, hidden: int) -> None:
    """The bottom line: the warnings in turn, or else the page's hint. `hidden` holds flags."""
    if warns_of_load(screen, mask):
        return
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
