"""The check at every boot. It only watches the sensors, so the mask runs whatever it finds."""

import asyncio
from math import isnan

from micropython import const

from .. import VERSION
from ..common import state, wire
from ..common.ondemand import forget
from ..drivers import faults
from ..mask import Mask
from ..sampling.sensor import Sensor
from ..ui.view import View

_PATIENCE_POLLS = const(100)
_TOLERATED_ERRORS = const(2)
_CHOOSE_MODEL = "Run vo2mask settings --model NAME."


def _explain(mask: Mask, sensor: Sensor) -> tuple[str, str]:
    """A title and the likely remedy for a sensor's fault."""
    fault = sensor.fault
    if fault in (faults.SDA_LOW, faults.SCL_LOW):
        return _explain_bus(mask, fault or "")
    if fault == faults.ABSENT:
        remedy = "Check its four wires: 3V3, GND, SDA to pin %d, SCL to pin %d." % _pins(mask)
    elif fault == faults.GARBLED:
        remedy = "It answers, but garbled. Resolder its SDA and SCL, and shorten the wires."
    elif fault == faults.WRONG_PART and sensor.name == "D6F-PH":
        remedy = "Set pressure_sensor to the number on it, as in d6f-ph0025, 0505 or 5050."
    elif fault == faults.WRONG_PART:
        remedy = "Another chip answers at its address. Check the part number."
    elif fault == faults.IMPLAUSIBLE:
        remedy = "Its value is impossible. Check its supply, uncap it and let it dry."
    else:
        remedy = "It answers, but does not measure. Check that it gets a steady 3.3 V."
    return "%s %s" % (sensor.name, faults.SILENT if fault == faults.STARTING else fault), remedy


def _pins(mask: Mask) -> tuple[int, int]:
    return mask.settings["sda"], mask.settings["scl"]


def _explain_bus(mask: Mask, fault: str) -> tuple[str, str]:
    if fault == faults.NO_PULL_UPS:
        return fault, "Fit a 4.7k resistor from pin %d to 3V3, and one from pin %d." % _pins(mask)
    pin = _pins(mask)[fault == faults.SCL_LOW]
    return fault, "Look for a short from pin %d to GND, or a sensor with no power." % pin


async def _still_air(mask: Mask) -> tuple[float, float]:
    """The mean and the largest pressure over 2 s. NaN if nothing was read."""
    total = largest = 0.0
    count = 0
    for _ in range(20):
        await asyncio.sleep_ms(100)
        pa = wire.to_pa(mask.stream.root)
        if not isnan(pa):
            total += pa
            largest = max(largest, abs(pa))
            count += 1
    return (total / count, largest) if count else (wire.NAN, wire.NAN)


def _air_findings(mask: Mask, zero: float, largest: float) -> list[tuple[str, str]]:
    found = []
    o2, ppm = mask.state.readings[: state.CELSIUS]
    part = mask.sensors.pressure.driver.part
    if abs(zero) > 2 * part.zero_pa or largest > 4 * part.zero_pa:
        text = "It reads %.2f Pa. Keep the mask off the face and out of draughts at start."
        found.append(("Pressure not zero", text % zero))
    if mask.sensors.o2.driver.worn:
        found.append(("O2 cell worn out", "The SEN0322 says that its cell is spent. Replace it."))
    if ppm < 300:
        text = "Air never holds only %d ppm. Run vo2mask calibrate gas outdoors."
        found.append(("CO2 reads too low", text % ppm))
    if mask.state.air_is_stale():
        mask.state.flag(wire.STALE_AIR)
        text = "O2 %.1f %%, CO2 %.0f ppm. Ventilate the mask, or press a button to continue."
        found.append((faults.STALE_AIR, (text % (o2, ppm)).replace("nan", "--")))
    return found


def _board_findings(mask: Mask, damage: str | None) -> list[tuple[str, str]]:
    found = []
    if damage:
        found.append(("Settings damaged", "Using defaults: " + damage[:60]))
    if mask.reset_cause == "panic":
        found.append(("Panic restart", "MicroPython crashed. Run vo2mask doctor and report it."))
    if mask.reset_cause == "watchdog":
        found.append(("Watchdog restart", "The firmware hung. Run vo2mask doctor and report it."))
    if mask.state.flags & (wire.DISK_LOW | wire.DISK_FULL):
        text = "Room for %d minutes. Fetch the stored tests with vo2mask sync."
        found.append(("Storage low", text % mask.logbook.minutes_left()))
    return found


def _wiring_findings(mask: Mask) -> list[tuple[str, str]]:
    found = [_explain_bus(mask, mask.bus.fault)] if mask.bus.fault and not mask.demo else []
    if all(sensor.fault == faults.ABSENT for sensor in mask.sensors.all):
        remedy = "Check 3V3, GND, SDA to pin %d and SCL to pin %d." % _pins(mask)
        return _other_pins(mask) or found + [("No sensor answers", remedy)]
    for sensor in mask.sensors.all:
        if sensor.fault and _explain(mask, sensor) not in found:
            found.append(_explain(mask, sensor))
        elif not sensor.fault and sensor.errors > _TOLERATED_ERRORS:  # a poor joint
            text = "%d failed reads so far. Resolder its wires and shorten them." % sensor.errors
            found.append((sensor.name + " unreliable", text))
    return found


def _other_pins(mask: Mask) -> list[tuple[str, str]]:
    from .sensors import elsewhere

    forget("sensors", "parts")
    found = elsewhere(mask.settings)
    mask.bus.inspect()  # takes its pins back
    if not found:
        return []
    sda, scl, names = found
    if (scl, sda) == _pins(mask):
        text = "%s. Run vo2mask settings sda=%d scl=%d" % (", ".join(names), sda, scl)
    else:  # the pins alone would leave it with another mask's tube
        text = "The model is wrong. " + _CHOOSE_MODEL
    return [("Sensors on %d/%d" % (sda, scl), text)]


def _tube_findings(mask: Mask) -> list[tuple[str, str]]:
    found, chosen = [], mask.settings
    if mask.sensors.contradict(chosen) and not chosen["flow_cd"]:
        text = "Its %s is another mask's, so no litres are shown. " % mask.sensors.pressure.name
        found.append(("Wrong model", text + _CHOOSE_MODEL))
    elif not (chosen["tube_known"] or chosen["flow_cd"]):
        text = "Its size is unknown, so no litres are shown. Run vo2mask calibrate flow."
        found.append(("Tube not calibrated", text))
    if chosen["cd_reverse"] and mask.sensors.pressure.driver.part.name == "d6f-ph0025":
        text = "A D6F-PH0025 cannot measure breathing in. Set cd_reverse to none."
        found.append(("One-way sensor", text))
    return found


def _notes(mask: Mask) -> list[str]:
    notes = []
    if not mask.sensors.co2:
        notes.append("note No SCD30: VO2 is less certain, and there is no VCO2 or RER.")
    if _pins(mask) == (21, 22) and mask.settings["inlet_mm"] == 40:
        notes.append("note These are a printed mask's pins, with the stock mask's 40 mm tube.")
    if state.WIDE_CO2 not in mask.sensors.slow and not mask.demo and mask.bus.answers(0x29):
        notes.append("note The chip at 0x29 is left unused: only an STC31-C copes with breath.")
    return notes


async def _examine(mask: Mask, damage: str | None) -> list[tuple[str, str]]:
    """Print the report on serial, and return each finding."""
    await asyncio.sleep_ms(500)
    zero, largest = await _still_air(mask)
    for _ in range(_PATIENCE_POLLS):
        if all(sensor.fault != faults.STARTING for sensor in mask.sensors.all):
            break
        await asyncio.sleep_ms(100)
    found = _wiring_findings(mask) + _board_findings(mask, damage)
    lines = ["vo2mask %s self-check of VO2-%s%s" % (VERSION, mask.id, " (demo)" * mask.demo)]
    o2, ppm, celsius, humidity, hpa, wide = mask.state.readings[: state.HEART]
    values = {
        mask.sensors.pressure.name: "zero %.2f Pa" % zero,
        "SCD30": "%.0f ppm, %.1f C, %.0f %%RH" % (ppm, celsius, humidity),
        "SEN0322": "O2 %.2f %%" % o2,
        "Barometer": "%.1f hPa" % hpa,
        "STC31": "%.0f ppm" % wide,
    }
    for sensor in mask.sensors.all:
        if not sensor.fault and sensor.errors <= _TOLERATED_ERRORS:
            name = sensor.name
            lines.append("ok   %s (%s): %s" % (name, sensor.driver.identity, values[name]))
    found += _air_findings(mask, zero, largest) + _tube_findings(mask)
    lines += _notes(mask) + ["FAIL %s: %s" % finding for finding in found]
    lines.append("self-check done: %d to fix" % len(found))
    for line in lines:
        await mask.flow.slot()  # the UART holds only 128 bytes
        print(line)
    return found


async def run(mask: Mask, view: View, damage: str | None) -> None:
    """`damage` is what was wrong with the settings file."""
    mask.state.flag(wire.SETTINGS_DAMAGED, damage)
    title = "Demo mode" if mask.demo else "Self-check"
    view.announce((title, "Keep the mask still, in fresh air and off the face."))
    found = await _examine(mask, damage)
    mask.alerts += found
    if not found:
        names = ", ".join(sensor.name for sensor in mask.sensors.all)
        view.announce((title + " passed", names + ", pressure zero and fresh air: all ok."))
        await asyncio.sleep_ms(1500)
    view.announce(None)
