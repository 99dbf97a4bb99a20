"""The doubts that the mask stored with a guided test. The report never overrules them."""

from collections.abc import Iterator

from vo2mask.analysis.maths.formulas import wire
from vo2mask.analysis.trust.classes import UNBOUNDED, Finding
from vo2mask.recording import Recording

_SELF_CHECK = "Run its self-check, mend what it names, and test again."
# Each bit with what the mask found, the remedy, and whether it may have hidden the peak
_DOUBTS = (
    (wire.FLOW_LOST, "lost its pressure sensor during the work", _SELF_CHECK, True),
    (wire.NO_BREATH, "saw no breath", "Check the seal and the valves.", True),
    (wire.SENSOR_TROUBLE, "had trouble with a sensor in the hardest work", _SELF_CHECK, True),
    (wire.TOO_SHORT, "found the test too short for a reliable result", "Test again.", True),
    (wire.LOW_FOR_LOAD, "found VO2 low for the load", "Check the seal for a leak.", True),
    (wire.HIGH_FOR_LOAD, "found VO2 high for the load", "Check its calibration.", False),
    (
        wire.NO_OPENING_AIR,
        "had no room air at the start",
        "Next time, leave it lying in fresh air until it asks to be put on.",
        False,
    ),
)


def stored(recording: Recording, resting: bool) -> Iterator[Finding]:
    for bit, found, remedy, hides_peak in _DOUBTS:
        if recording.meta.mask_advice & bit:
            may_lose = UNBOUNDED if hides_peak and not resting else 0.0
            yield Finding("mask_doubt", f"The mask {found}.", remedy, may_lose=may_lose)
