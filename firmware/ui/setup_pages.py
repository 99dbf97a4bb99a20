"""The pages that are not needed during a test.

`draft` is what is being chosen on the page: a mass, or how often the test was changed.
"""

from .. import VERSION
from ..common import physics, state, wire
from ..mask import Mask
from .pages import headline, number
from .screen import AMBER, BLUE, CENTRE, DARK, GREEN, GREY, RED, RIGHT, WHITE, Screen


def syringe(screen: Screen, mask: Mask, draft: int | None) -> str:
    area, mean_root = mask.live.breaths.latest()
    litres = mask.live.litres(area, mean_root, physics.FIO2, physics.FICO2) if area else wire.NAN
    error = (litres / 3 - 1) * 100
    headline(screen, number(litres, 2), "Syringe", "litres")
    screen.box(10, 74, 220, 10, DARK)
    if litres > 0:  # which is not known for a tube that has yet to be calibrated
        good = abs(error) <= 3.5
        screen.box(10, 74, min(220, int(litres * 60)), 10, GREEN if good else BLUE)
        if mask.live.breaths.calm_ms:
            verdict = "%s: %+.1f %%" % ("Pass" if good else "Fail", error)
            screen.text(verdict, 120, 95, GREEN if good else RED, CENTRE)
    screen.box(189, 70, 2, 18, WHITE)
    return "Push 3 L through"


def mass(screen: Screen, mask: Mask, draft: int | None) -> str:
    shown = draft or mask.settings["mass_kg"] or wire.NAN
    headline(screen, number(shown, 0), "Mass", "kg", AMBER if draft else WHITE)
    screen.text("Upper +   Lower -" if draft else "Press lower to change", 120, 85, WHITE, CENTRE)
    return "Wait to save" if draft else ""


def diagnostics(screen: Screen, mask: Mask, draft: int | None) -> str:
    errors = sum(sensor.errors for sensor in mask.sensors.all)
    working = sum(not sensor.fault for sensor in mask.sensors.all)
    hpa = mask.state.readings[state.HPA]
    hpa = hpa if hpa > 0 else mask.settings["pressure_hpa"]
    rows = (
        ("VO2-" + mask.id, "v" + VERSION),
        ("Sensors ok", "%d of %d" % (working, len(mask.sensors.all))),
        ("Failed reads", str(errors)),
        ("Storage", "%d min" % mask.logbook.minutes_left()),
        ("Air pressure", "%.0f hPa" % hpa if hpa else "not set"),
    )
    for row, (label, value) in enumerate(rows):
        screen.text(label, 4, 23 + 18 * row, GREY)
        screen.text(value, 236, 23 + 18 * row, WHITE, RIGHT)
    return "Hold upper: off"


def choice(mask: Mask, turns: int) -> tuple[int, bool]:
    """A protocol, and whether the mask is to set the trainer's power."""
    choices = [(protocol, False) for protocol in range(wire.BIKE_RAMP, wire.REST + 1)]
    if mask.trainer:
        choices += [(wire.BIKE_RAMP, True), (wire.BIKE_STEPS, True)]
    return sorted(choices)[turns % len(choices)]


def guided(screen: Screen, mask: Mask, draft: int | None) -> str:
    from ..guide.screening import PROTOCOLS

    protocol, control = choice(mask, draft or 0)
    who = "The mask sets the power" if control else "You set the load"
    screen.text(PROTOCOLS[protocol], 120, 26, GREEN, CENTRE)
    screen.text("15 minutes" if protocol == wire.REST else who, 120, 44, WHITE, CENTRE)
    screen.text("Lower: another test", 120, 74, GREY, CENTRE)
    screen.text("Hold lower: start", 120, 92, GREY, CENTRE)
    return ""


ALL = (diagnostics, mass, syringe, guided)
