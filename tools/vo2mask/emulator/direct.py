"""Records a scene straight from the gas sensors' models, with no firmware in between.

That is many times quicker than the emulated board. It serves where the analysis is on trial and
the firmware is not, and to calibrate the demo's mask.
"""

import random

import numpy as np

from vo2mask.emulator.chips.scd30 import SCD30
from vo2mask.emulator.chips.sdp810 import SDP810
from vo2mask.emulator.chips.sen0322 import SEN0322
from vo2mask.emulator.scene import Scene
from vo2mask.recording import Gas, Meta, Pressure, Recording, Tube

_READ_S, _READS = 0.02, 5
_BREATH_PA = 0.3


def record(
    scene: Scene, seconds: float, seed: int = 0, o2_gain: float = 0.99, drift_per_s: float = 0.0
) -> Recording:
    rng = random.Random(seed)
    cell, scd30 = SEN0322(scene, rng), SCD30(scene, rng)
    cell.gain, cell.drift_per_s = o2_gain, drift_per_s
    time_s = np.arange(1.0, seconds, 2.0)
    rows = np.array([(cell.percent(t), *scd30.readings(t)) for t in time_s.tolist()])
    tube = Tube(scene.tube.inlet_mm, scene.tube.throat_mm, scene.tube.cd(10_000))
    meta = Meta(tube, pressure_hpa=scene.ambient.hpa, o2_polls=1, volume_mean=True, emulated=True)
    return Recording("emulated", _pressure(scene, seconds, seed), Gas(time_s, *rows.T), meta=meta)


def _pressure(scene: Scene, seconds: float, seed: int) -> Pressure:
    """An SDP810's reads, averaged as the firmware does: by their roots, and without backflow."""
    periods = int(seconds / _READ_S / _READS)
    reads_s = (np.arange(periods * _READS) + 0.5) * _READ_S
    pa = np.array([scene.pressure_pa(t) for t in reads_s.tolist()]) * scene.ambient.hpa / 966
    pa += np.random.default_rng(seed).normal(SDP810.offset_pa, SDP810.noise_pa, pa.size)
    roots = (np.sign(pa) * np.sqrt(np.abs(np.rint(60 * pa.clip(-500, 500)) / 60))).reshape(
        -1, _READS
    )
    exhaled = (roots > np.sqrt(_BREATH_PA)).any(axis=1, keepdims=True)
    root = np.where(exhaled, roots.clip(0), roots).mean(axis=1)
    return Pressure(
        _READ_S * _READS * np.arange(1.0, periods + 1, dtype=np.float64), root * np.abs(root)
    )
