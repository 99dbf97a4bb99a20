"""Tests on emulated masks with a real one's flaws, recorded without the firmware."""

import random
from dataclasses import replace
from functools import partial

import numpy as np

from vo2mask.calibration import bag, gases, syringe, warmth
from vo2mask.emulator import calibrated, direct, workbench
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.flaws import drawn
from vo2mask.emulator.hands import Hands
from vo2mask.emulator.scene import Ambient
from vo2mask.emulator.wearer import Wearer
from vo2mask.recording import Extras, Recording

AIR_S = 90.0


def wearer(table, flaws, seed):
    """In a room and at an altitude that the seed draws."""
    between = random.Random(f"room {seed}").uniform
    room = Ambient(between(820, 1030), between(16, 26), between(25, 70))
    return Wearer(table, AIR_S, room, None, between(29, 34), between(85, 95), flaws)


def o2_gain(seed):
    return random.Random(f"cell {seed}").uniform(0.9, 1.05)


def recorded(person, seed=0, air_after_s=120.0):
    """With the table's heart rate and load, and a cell that drifts by up to 0.5 % in all."""
    seconds, table = person.end_s + air_after_s, person.table
    drift = random.Random(f"drift {seed}").uniform(-0.005, 0.005) / seconds
    recording = direct.record(person, seconds, seed, o2_gain(seed), drift)
    time_s = recording.gas.time_s
    columns = (
        np.interp(time_s - person.offset_s, table.time_s, column, np.nan, np.nan)
        for column in (table.hr_bpm, table.power_w, table.load)
    )
    extras = Extras(time_s, time_s * np.nan, time_s * np.nan, *columns)
    return replace(recording, extras=extras, meta=replace(recording.meta, mass_kg=table.mass_kg))


def misprinted(recording: Recording, seed: int) -> Recording:
    """From a tube that passes up to 5 % more or less than its settings say."""
    tube, share = recording.meta.tube, random.Random(f"tube {seed}").uniform(0.95, 1.05)
    return replace(recording, meta=replace(recording.meta, tube=replace(tube, cd=tube.cd * share)))


def calibration_runs(
    person: Wearer, seed: int, hands: Hands, lent: bool
) -> dict[str, calibrated.Step]:
    """Each procedure on this person's misprinted mask. If it is lent, another did its bag."""
    room, flaws, mass_kg = person.ambient, person.flaws, person.table.mass_kg
    if lent:
        other = drawn(seed + 1_000_000)
        flaws = replace(flaws, dead_space=other.dead_space, plateau_rise=other.plateau_rise)
        mass_kg = mass_kg and mass_kg + random.Random(f"lender {seed}").gauss(0, 12)
    pumping = workbench.pumping(person.tube, room, hands)
    procedures = {
        "flow": (pumping, lambda heard: syringe.calibrate(heard).outcome),
        "warmth": (workbench.WarmBox(room, flaws, hands), warmth.calibrate),
        "gas": (
            workbench.Mixing(room, flaws, hands),
            partial(gases.calibrate, mixture=calibrated.WHOLE_STROKES),
        ),
        "part stroke": (
            workbench.Mixing(room, flaws, hands, whole_strokes=False),
            partial(gases.calibrate, mixture=calibrated.PART_STROKE),
        ),
        "bag": (
            workbench.BagRun(room, person.tube, flaws, seed, hands),
            partial(bag.calibrate, mass_kg=mass_kg),
        ),
    }
    runs = {}
    for number, (name, (scene, calibrate)) in enumerate(procedures.items(), 1):
        heard = direct.record(scene, scene.over_s, 1000 * number + seed, o2_gain(seed))
        runs[name] = misprinted(heard, seed), calibrate
    return runs


def with_stc31(recording, person, seed=0):
    """The same test, on a mask whose CO2 does not end at 4 %."""
    chip, time_s = STC31(person, random.Random(seed)), recording.extras.time_s
    ppm = 1e4 * np.array([chip.percent(t) for t in time_s.tolist()])
    return replace(recording, extras=replace(recording.extras, stc31_co2_ppm=ppm))


def cut(recording, end_s):
    """As if the recording had been stopped then."""

    def until(part):
        kept = part.time_s <= end_s
        columns = {name: v[kept] for name, v in vars(part).items() if v.size == kept.size}
        return replace(part, **columns)

    parts = {name: until(getattr(recording, name)) for name in ("pressure", "gas", "extras")}
    return replace(recording, **parts)
