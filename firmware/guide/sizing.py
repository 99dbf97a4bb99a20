"""Sizes a test for its wearer."""

from ..common import physics, wire
from ..common.wire import Refusal
from .plan import USUAL_KG, Plan

# FRIEND's median VO2max in mL/kg/min, by decade from the twenties: men, then women
_CYCLING = (42, 30, 27, 25, 22, 20), (31, 22, 19, 17, 16, 15)
_RUNNING = (46, 40, 35, 29, 25, 21), (37, 28, 26, 23, 20, 17)
_HIGHEST_ML_KG_MIN = 100
_RAMP_MINUTES = 10
_STEPS_TO_PEAK = 7


def _usual_ml_kg_min(bike: bool, settings: dict) -> float:
    decade = max(0, min(5, int(settings["age"] or 20) // 10 - 2))
    men, women = (row[decade] for row in (_CYCLING if bike else _RUNNING))
    return {"male": men, "female": women}.get(settings["sex"], (men + women) / 2)


def sized(plan: Plan, settings: dict, last_ml_min: float) -> Plan:
    """Chooses the easy load, and those that the plan leaves at 0.

    `last_ml_min` is this same wearer's last VO2max, or 0.
    """
    if plan.resting:
        return Plan(wire.REST)
    bike, kg = plan.bike, settings["mass_kg"] or USUAL_KG
    if plan.first > (4000 if bike else 200) or plan.increment > (1000 if bike else 30):
        raise Refusal(wire.MALFORMED)
    possible = 0 < last_ml_min <= _HIGHEST_ML_KG_MIN * kg
    vo2max = last_ml_min if possible else kg * _usual_ml_kg_min(bike, settings)
    if bike:
        peak = max(800, 10 * physics.cycling_watts(vo2max, kg))
        easy = max(200, min(750, 50 * round(peak / 250)))
    else:  # ACSM's equation for running at 1 %, of which a last stage reaches 87 %
        peak = max(80, 0.6 * (vo2max / kg / 0.869 - 3.5) / 0.209)
        # A clear walk or a clear run: in between, the cost depends on the gait.
        easy = 80 if peak > 160 else min(55, 5 * round(0.09 * peak))
    first = plan.first or easy
    parts = _RAMP_MINUTES if plan.ramp else _STEPS_TO_PEAK
    unit = 1 if not bike else 10 if plan.ramp else 50
    increment = max(50 if bike else 3, unit * round((peak - first) / parts / unit))
    return Plan(plan.protocol, min(easy, first), first, plan.increment or increment)
