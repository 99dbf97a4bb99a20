"""Takes an emulated mask through the three gas calibrations, as its owner would."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from vo2mask.calibration import bag, gases, printed, warmth
from vo2mask.calibration.outcome import Outcome
from vo2mask.emulator import direct, workbench
from vo2mask.emulator.scene import Scene
from vo2mask.errors import Vo2maskError
from vo2mask.recording import Gas, Recording


def settings(
    mask: Scene, seed: int = 0, o2_gain: float = 0.99, scd30: bool = True
) -> dict[str, Any]:
    """What `calibrate` would store on a mask with this scene's flaws, tube and room."""
    found: dict[str, Any] = {}
    room, flaws = mask.ambient, mask.flaws
    syringe = gases.Mixture(air_l=workbench.AIR_L, inert_l=workbench.INERT_L)
    steps: tuple[tuple[Any, Callable[..., Outcome]], ...] = (
        (workbench.WarmBox(ambient=room, flaws=flaws), warmth.calibrate),
        (
            workbench.Mixing(ambient=room, flaws=flaws),
            lambda heard: gases.calibrate(heard, syringe),
        ),
        (workbench.BagRun(room, mask.tube, flaws, seed), bag.calibrate),
    )
    for number, (scene, calibrate) in enumerate(steps if scd30 else steps[1:]):
        recording = direct.record(scene, scene.over_s, 3 * seed + number, o2_gain)
        recording = recording if scd30 else without_scd30(recording)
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
