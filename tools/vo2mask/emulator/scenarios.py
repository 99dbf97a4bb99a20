"""Ready-made wearers, faults and recordings on the emulator."""

import asyncio
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vo2mask.calibration import syringe
from vo2mask.emulator import calibrated, gadgets, protocols, rehearsals, workbench
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.flaws import IDEAL, TYPICAL
from vo2mask.emulator.i2c import FOREVER
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.scene import Scene
from vo2mask.emulator.wearer import Wearer
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.link.recorder import Recorder
from vo2mask.models import MODELS
from vo2mask.reading import read
from vo2mask.recording import BreathTable, Recording
from vo2mask.writer import Writer

AIR_BEFORE_S = 100.0
AIR_AFTER_S = 240.0
BOOTED_S = 10.0
STRAP, TRAINER = "Strap 01", "Trainer 02"

FLAWS = {
    "calibrated": TYPICAL,
    "uncalibrated": TYPICAL,
    "leak": replace(TYPICAL, leak=0.2, leak_from_s=500),
    "fan": replace(TYPICAL, gusts_pa=0.15),
    "none": IDEAL,
}
FAULTS: dict[str, Callable[[Rig], None]] = {
    "no-sdp810": lambda rig: setattr(rig.pressure, "plugged", False),
    "no-scd30": lambda rig: setattr(rig.scd30, "plugged", False),
    "no-sen0322": lambda rig: setattr(rig.sen0322, "plugged", False),
    "no-pull-ups": lambda rig: setattr(rig.bus, "pull_ups", False),
    "sda-stuck": lambda rig: setattr(rig.bus, "sda_held", FOREVER),
    "scl-stuck": lambda rig: setattr(rig.bus, "scl_held", True),
    "crc-errors": lambda rig: setattr(rig.scd30, "error_rate", 1.0),
    "wrong-part": lambda rig: setattr(rig.pressure, "product", 0x03010188),  # an SDP31
    "pressure-offset": lambda rig: setattr(rig.pressure, "offset_pa", 0.6),
    "low-o2": lambda rig: setattr(rig.sen0322, "gain", 0.93),
    "scd30-first-zero": lambda rig: setattr(rig.scd30, "early_zeros", 2),
    "sen0322-version-0": lambda rig: setattr(rig.sen0322, "version", 0x00),
    "lossy-radio": lambda rig: setattr(rig.radio, "drop_rate", 0.2),
    "connect-reported-failed": lambda rig: setattr(rig.radio, "connect_reported_failed", True),
    "no-adc-calibration": lambda rig: setattr(rig.board, "adc_calibrated", False),
    "low-battery": lambda rig: setattr(rig.board, "supply_v", 3.5),
}


def breath_table(wearer: str) -> BreathTable:
    """ "ramp", "rest", or the path of a breath table or a cart's export."""
    if wearer == "ramp":
        return protocols.ramp()
    if wearer == "rest":
        return protocols.steady(600)
    table = read(Path(wearer))[0]
    if not isinstance(table, BreathTable):
        raise InputError(f"{wearer} is a mask recording. Replay its breaths.csv instead.")
    return table


def wearer_of(model: str, wearer: str, flaws: str) -> Wearer:
    """`wearer` is as for `breath_table`, and `flaws` is one of FLAWS."""
    tube = BUILDS[model].tube
    return Wearer(breath_table(wearer), AIR_BEFORE_S, tube=tube, flaws=FLAWS[flaws])


def _syringe_calibration(model: str) -> dict[str, Any]:
    scene = workbench.pumping(BUILDS[model].tube)
    known = {"pressure_hpa": scene.ambient.hpa}
    with Rig(scene, settings=known, model=model) as rig, tempfile.TemporaryDirectory() as folder:
        rig.wait(record(rig, Path(folder), scene.over_s))
        (recording,) = read(Path(folder))
    assert isinstance(recording, Recording)
    outcome = syringe.calibrate(recording).outcome
    if failed := [check.label for check in outcome.checks if not check.passed]:
        raise Vo2maskError(f"The emulated mask failed its flow calibration: {', '.join(failed)}.")
    return dict(outcome.settings)


def calibration(scene: Scene, model: str, flaws: str) -> tuple[dict[str, Any], str]:
    """The settings that this mask's owner has calibrated, and a sentence on its state."""
    if flaws == "uncalibrated":
        return {}, "The emulated mask has a real one's flaws, and is not calibrated."
    found, done = {}, []
    if model != "stock":  # whose emulated tube is just what the settings say
        found, done = _syringe_calibration(model), ["flow"]
    if flaws == "none":
        return found, "The emulated mask has ideal sensors in perfectly mixed breath."
    scd30 = BUILDS[model].scd30  # whose thermometer the warmth calibration needs
    found |= calibrated.settings(scene, scd30=scd30)
    done += ["warmth"] * scd30 + ["gas", "bag"]
    return (
        found,
        f"The emulated mask has a real one's flaws. Calibrated: {', '.join(done)}.",
    )


def rehearsing(model: str, procedure: str) -> tuple[Rig, str]:
    """A mask with a helper for a guided procedure, and the command that guides it."""
    scene = rehearsals.Rehearsal(procedure, BUILDS[model].tube)
    known = dict(scene.settings)
    if procedure != "syringe" and not MODELS[model]["tube_known"]:
        known |= _syringe_calibration(model)
    rig = Rig(scene, settings=known, model=model)
    scene.attend(rig)
    return rig, scene.command


def equipped(wearer: Wearer, model: str = "stock", seed: int = 0, **settings: object) -> Rig:
    """A mask that knows the wearer's mass and the air pressure, with a strap and a trainer if
    the table has heart rate and power."""
    table = wearer.table
    heart, power = (bool(np.isfinite(column).any()) for column in (table.hr_bpm, table.power_w))
    known = {
        "mass_kg": table.mass_kg,
        "pressure_hpa": wearer.ambient.hpa,
        "strap": STRAP * heart,
        "trainer": TRAINER * power,
    }
    rig = Rig(wearer, settings={**known, **settings}, model=model, seed=seed)
    if heart:
        rig.add_gadget(
            STRAP, gadgets.HEART_RATE, lambda t: gadgets.heart_packet(wearer.at(table.hr_bpm, t))
        )
    if power:
        rig.add_gadget(
            TRAINER,
            gadgets.BIKE,
            lambda t: gadgets.bike_packet(
                wearer.at(table.power_w, t) * (wearer.start_s < t < wearer.end_s)
            ),
        )
    return rig


async def record(
    rig: Rig, folder: Path, until_s: float, say: Callable[[str], None] = lambda message: None
) -> Writer:
    """Switch on, and record through bleak and the virtual radio until this time."""
    rig.power_on()
    await asyncio.sleep(BOOTED_S)
    with Writer(folder) as writer:
        await Recorder(rig.ble(), writer, say).run(until_s - rig.loop.time())
    return writer


def check_faults(faults: tuple[str, ...]) -> None:
    for name in faults:
        if name not in FAULTS:
            raise InputError(f"There is no fault '{name}'. Choose from: {', '.join(FAULTS)}.")


def break_parts(rig: Rig, faults: tuple[str, ...]) -> None:
    for name in faults:
        FAULTS[name](rig)
