"""The pages of live values. Each returns its hint."""

from ..common import state, wire
from ..mask import Mask
from ..metabolism.live import TREND_ML_MIN
from .font import DEGREE
from .pages import cell, headline, number
from .screen import DARK, GREEN, Screen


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
