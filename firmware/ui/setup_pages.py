"""The pages that are not needed during a test. `draft` is the mass while it is being set."""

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
    if area:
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


ALL = (diagnostics, mass, syringe)
