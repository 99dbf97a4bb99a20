"""What a client saves as meta.json, and what heads each stored test."""

from .. import VERSION
from ..common import clock, wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def describe(mask: Any) -> dict:
    """Takes the Mask, since it tells of nearly every part."""
    chosen = mask.settings
    calibration = {k: chosen[k] for k in chosen if k.split("_")[0] in ("o2", "co2", "bag")}
    calibration["reynolds"], calibration["cd"] = chosen["flow_reynolds"], chosen["flow_cd"]
    tube = {key: chosen[key] for key in ("inlet_mm", "throat_mm", "cd", "cd_reverse")}
    tube["known"] = chosen["tube_known"]
    guide, guided = mask.guide, None
    if guide and guide.step < wire.STEP_RESULT:
        plan = guide.plan
        guided = {
            "protocol": plan.protocol,
            "first": plan.first / 10,
            "increment": plan.increment / 10,
        }
    return {
        "format": 1,
        "firmware": VERSION,
        "mask_id": mask.id,
        "boot": mask.boot,
        "timestamp_ms": clock.now(),
        "test": mask.logbook.number,
        "guided": guided,
        "demo": mask.demo,
        "sensors": {s.name.lower(): s.driver.identity or None for s in mask.sensors.all},
        "pressure_sensor": mask.sensors.pressure.driver.part.name,
        "tube": tube,
        "calibration": calibration,
        "o2_gain": mask.live.fractions.o2_gain(),
        "pressure_hpa": chosen["pressure_hpa"],
        "mass_kg": chosen["mass_kg"],
        "age": chosen["age"],
        "sex": chosen["sex"],
        "fast_hz": 1000 // mask.period_ms,
        "filtering": {"pressure": "volume_mean", "o2_polls": 1},
    }
