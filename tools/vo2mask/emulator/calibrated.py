"""Takes an emulated mask through the three gas calibrations, as its owner would."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from vo2mask.calibration import bag, gases, printed, warmth
from vo2mask.calibration.outcome import Outcome
from vo2mask.emulator import direct, workbench
from vo2mask.emulator.hands import ORDINARY, Hands
from vo2mask.emulator.scene import Scene
from vo2mask.errors import Vo2maskError
from vo2mask.recording import Gas, Recording

WHOLE_STROKES = gases.Mixture(strokes=(workbench.AIR_STROKES, workbench.INERT_STROKES))
PART_STROKE = gases.Mixture(air_l=workbench.AIR_L, inert_l=workbench.INERT_L)
Step = tuple[Recording, Callable[[Recording], Outcome]]


def settings(
    mask: Scene, seed: int = 0, o2_gain: float = 0.99, scd30: bool = True, hands: Hands = ORDINARY
) -> dict[str, Any]:
    """What `calibrate` would store on a mask with this scene's flaws, tube and room."""
    room, flaws = mask.ambient, mask.flaws
    scenes: tuple[tuple[Any, Callable[[Recording], Outcome]], ...] = (
        (workbench.WarmBox(room, flaws, hands), warmth.calibrate),
        (workbench.Mixing(room, flaws, hands), partial(gases.calibrate, mixture=WHOLE_STROKES)),
        (workbench.BagRun(room, mask.tube, flaws, seed, hands), bag.calibrate),
    )
    steps: list[Step] = []
    for number, (scene, calibrate) in enumerate(scenes if scd30 else scenes[1:]):
        recording = direct.record(scene, scene.over_s, 3 * seed + number, o2_gain)
        steps.append((recording if scd30 else without_scd30(recording), calibrate))
    return in_turn(steps)


def in_turn(steps: Sequence[Step]) -> dict[str, Any]:
    """The settings that these leave, when each is done on a mask that has those before it."""
    found: dict[str, Any] = {}
    for recording, calibrate in steps:
        outcome = calibrate(printed.applied(recording, [printed.Printed("", found)]))
        if not outcome.passed:
            failed = ", ".join(check.label for check in outcome.checks if not check.passed)
            raise Vo2maskError(f"The emulated mask failed a calibration: {failed}.")
        found = found | outcome.settings
    return found


def without_scd30(recording: Recording) -> Recording:
    gas = recording.gas
    nothing = gas.time_s * float("nan")
    return replace(recording, gas=Gas(gas.time_s, gas.o2_percent, nothing, nothing, nothing))
