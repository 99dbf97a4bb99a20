"""Ready-made wearers, faults and recordings on the emulator."""

import asyncio
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vo2mask.calibration import syringe
from vo2mask.emulator import gadgets, protocols
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.i2c import FOREVER
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.emulator.workbench import Syringe
from vo2mask.errors import InputError
from vo2mask.link.recorder import Recorder
from vo2mask.models import MODELS
from vo2mask.reading import read
from vo2mask.recording import BreathTable, Recording
from vo2mask.writer import Writer

AIR_BEFORE_S = 100.0
AIR_AFTER_S = 240.0
BOOTED_S = 10.0
_STROKES_S = (5.6, 5.0, 4.4, 4.0, 2.2, 2.0, 1.8, 1.6, 1.1, 1.0, 0.9, 0.8)
STRAP, TRAINER = "Strap 01", "Trainer 02"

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


def wearer_of(model: str, wearer: str) -> Wearer:
    """`wearer` is as for `breath_table`."""
    return Wearer(breath_table(wearer), AIR_BEFORE_S, tube=BUILDS[model].tube)


def tube_calibration(model: str) -> dict[str, Any]:
    """The settings that a syringe gives this model, if it cannot do without."""
    if MODELS[model]["tube_known"]:
        return {}
    scene = Syringe(_STROKES_S, tube=BUILDS[model].tube)
    with Rig(scene, model=model) as rig, tempfile.TemporaryDirectory() as folder:
        rig.wait(record(rig, Path(folder), scene.end_s + 3))
        (recording,) = read(Path(folder))
    assert isinstance(recording, Recording)
    return dict(syringe.calibrate(recording).outcome.settings)


def equipped(wearer: Wearer, model: str = "stock", **settings: object) -> Rig:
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
    rig = Rig(wearer, settings={**known, **settings}, model=model)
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


def break_parts(rig: Rig, faults: tuple[str, ...]) -> None:
    for name in faults:
        if name not in FAULTS:
            raise InputError(f"There is no fault '{name}'. Choose from: {', '.join(FAULTS)}.")
        FAULTS[name](rig)
