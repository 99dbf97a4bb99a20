"""Simulated wearers recorded through the emulator: firmware, radio and logger."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vo2mask.emulator import protocols, scenarios
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.scene import Ambient
from vo2mask.emulator.wearer import Wearer
from vo2mask.recording import BreathTable

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
_CLOSING_AIR_S = 90.0
# The result of a guided test is this value, rounded.
_TELL_RESULT = """
import sys
Live = sys.modules['firmware.core'].Live
Live.update = lambda live: print('own result', live.vo2max, live.corrected_vo2max())
"""


@dataclass(frozen=True)
class Replay:
    name: str
    wearer: Wearer
    o2_gain: float = 0.99
    co2_gain: float = 1.0
    air_after_s: float = 0.0
    settings: dict = field(default_factory=dict)
    seed: int = 0  # of the sensors' noise

    def recorded(self, cache: Path) -> Path:
        """The recording's folder. It is made unless `cache` already holds it."""
        folder, unfinished = cache / self.name, cache / f"{self.name}.part"
        if not folder.is_dir():
            shutil.rmtree(unfinished, ignore_errors=True)
            with scenarios.equipped(self.wearer, seed=self.seed, **self.settings) as rig:
                rig.sen0322.gain, rig.scd30.gain = self.o2_gain, self.co2_gain
                rig.wait(scenarios.record(rig, unfinished, self.wearer.end_s + self.air_after_s))
                rig.wait(rig.peek(_TELL_RESULT))
                rig.run(2.5)
                (cache / f"{self.name}.serial").write_text(rig.serial())
            unfinished.rename(folder)
        return folder

    def own_results(self, cache: Path) -> list[float]:
        """The mask's live VO2max, and that once corrected with the closing air, in mL/min."""
        self.recorded(cache)
        printed = (cache / f"{self.name}.serial").read_text()
        return [float(word) for word in printed.rpartition("own result")[2].split()[:2]]


def even_breathing() -> list[Replay]:
    """From rest to exhaustion. Slow breaths get longer, so that their mean error settles."""
    replays = []
    for rate, litres in ((10, 0.6), (12, 0.6), (15, 0.6), (20, 1.5), (40, 2.0), (60, 2.3)):
        uneven = 0.9871 * rate  # so that breaths fall at every phase of the sampling period
        table = protocols.steady(max(150, 3600 / rate), uneven, uneven * litres)
        replays.append(Replay(f"{rate} a minute of {litres} L", Wearer(table, 40, flaws=IDEAL)))
    return replays


def spread(tables: dict[str, BreathTable]) -> list[Replay]:
    """One replay a table. Each condition covers its range evenly, in a seeded order."""
    draw = np.random.default_rng(0)

    def evenly(low: float, high: float) -> list[float]:
        return draw.permutation(np.linspace(low, high, len(tables))).tolist()

    hpa, room_c, room_rh = evenly(780, 1030), evenly(16, 28), evenly(20, 75)
    breath_c, breath_rh = evenly(28, 34), evenly(85, 95)
    o2_gain, co2_gain = evenly(0.88, 1.05), evenly(0.97, 1.03)
    replays = []
    for n, (name, table) in enumerate(tables.items()):
        ambient = Ambient(round(hpa[n]), room_c[n], room_rh[n])
        wearer = Wearer(
            table, scenarios.AIR_BEFORE_S, ambient, None, breath_c[n], breath_rh[n], IDEAL
        )
        replays.append(Replay(name, wearer, o2_gain[n], co2_gain[n], _CLOSING_AIR_S))
    return replays
