"""Training zones: the three that the thresholds bound, and the five that coaches use."""

from collections.abc import Sequence
from math import nan

from vo2mask.analysis.physiology import thresholds
from vo2mask.analysis.physiology.bins import Bins
from vo2mask.analysis.physiology.findings import Threshold, Zone
from vo2mask.analysis.result import Peak

_FIVE = ("Recovery", "Endurance", "Tempo", "Hard", "Maximal")
_RECOVERY = 0.85  # of VO2 at VT1


def three(vt1: Threshold | None, vt2: Threshold | None) -> tuple[Zone, ...]:
    names = {
        (True, True): ("Easy", "Steady", "Hard"),
        (True, False): ("Easy", "Steady or hard"),
        (False, True): ("Easy or steady", "Hard"),
    }.get((bool(vt1), bool(vt2)), ())
    return _between(names, [found for found in (vt1, vt2) if found])


def five(
    bins: Bins | None, peak: Peak, vt1: Threshold | None, vt2: Threshold | None
) -> tuple[Zone, ...]:
    """There are none unless both thresholds are known."""
    if not (vt1 and vt2):
        return ()
    easy = thresholds.given(bins, _RECOVERY * vt1.vo2_ml_min)
    hard = thresholds.given(bins, (vt2.vo2_ml_min + peak.vo2_ml_min) / 2)
    return _between(_FIVE, [easy, vt1, vt2, hard])


def _between(names: Sequence[str], edges: Sequence[Threshold]) -> tuple[Zone, ...]:
    columns = []
    for key in ("vo2_ml_min", "hr_bpm", "power_w", "speed_km_h"):
        values = [getattr(edge, key) for edge in edges]
        if any(later < earlier for earlier, later in zip(values, values[1:], strict=False)):
            values = [nan] * len(edges)  # zones that run backwards guide nobody
        columns.append(list(zip([nan, *values], [*values, nan], strict=True)))
    return tuple(Zone(name, *(column[n] for column in columns)) for n, name in enumerate(names))
