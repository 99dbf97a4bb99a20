"""A guided test's result. It leads with the likely value, as the report does."""

import struct

from ..common import wire
from .pages import cell, headline, number
from .screen import AMBER, CENTRE, GREEN, GREY, WHITE, Screen

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..guide.steps import Guide

_KCAL_A_DAY = 7.03  # for each mL/min, by Weir's formula at an RER of 0.85


def _colour(guide: Guide) -> int:
    """Doubtful, rough or good."""
    if guide.doubts & (wire.DOUBTS | wire.MADE_UP):
        return AMBER
    rough = guide.plan.resting or guide.doubts & (wire.UNCALIBRATED | wire.NO_CLOSING_AIR)
    return WHITE if rough else GREEN


def draw(screen: Screen, guide: Guide, warning: list[str] | None) -> str:
    """Returns the hint."""
    plan, packed = guide.plan, struct.unpack_from("<4h", guide.result, 8)
    read, centi_kg, heart, load = (wire.NAN if n == wire.MISSING else n for n in packed)
    scale, decimals, unit = (100 / centi_kg, 1, "mL/kg/min") if centi_kg > 0 else (1, 0, "mL/min")
    name = "VO2max" if plan.ramp else "VO2"
    headline(screen, number(guide.likely * scale, decimals), name, unit, _colour(guide))
    if warning:
        screen.paragraph(warning, 78, AMBER)
    elif plan.resting:
        screen.text("Roughly %s kcal a day" % number(_KCAL_A_DAY * read, 0), 120, 86, GREY, CENTRE)
    else:
        cell(screen, 0, 75, "mL/min", read, 0)
        cell(screen, 1, 75, "Watts" if plan.bike else "km/h", load / 10, 0 if plan.bike else 1)
        cell(screen, 2, 75, "Heart", heart, 0)
    if guide.doubts & wire.UNCALIBRATED and read > 0:
        return "Read %s   Lower: done" % number(read * scale, decimals)
    return "Lower: done"
