"""Exhaled O2 for each breath, as a fraction of dry gas."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.gases import baseline, lag
from vo2mask.analysis.gases.climate import Climate
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.recording import Array, Gas, Meta

_TAU_S = 6.5  # the datasheet's 15 s to 90 %
_LEAST_DEFICIT = 0.005
_FROZEN_READINGS = 45


@dataclass(frozen=True)
class O2:
    dry: Array  # NaN where unknown
    gain: baseline.Gain


def measure(
    gas: Gas,
    meta: Meta,
    air: baseline.Air,
    climate: Climate,
    pressure_hpa: float,
    at_s: Array,
    jumps_s: Array,
) -> O2:
    wet = (gas.o2_percent - meta.calibration.o2_offset_pct) / 100
    gain = baseline.o2_gain(gas.time_s, wet / (1 - climate.sensed_hpa / pressure_hpa), air)
    gain = baseline.or_from_mask(gain, meta.o2_gain)
    # A moving mean lowers the noise of a reading by the root of its length.
    response = lag.Response(_TAU_S, agility=0.5 * np.sqrt(meta.o2_polls), polls=meta.o2_polls)
    exposed = lag.undo(gas.time_s, _thawed(wet), response, jumps_s, at_s)
    dry = exposed / gain.at(at_s) / (1 - climate.vapour_hpa / pressure_hpa)
    if not physics.FIO2 - series.median(dry) > _LEAST_DEFICIT:  # the cell is not seeing breath
        dry[:] = np.nan
    return O2(dry, gain)


def _thawed(wet: Array) -> Array:
    """A cell that is noisy elsewhere but repeats one value for over a minute has stuck."""
    same = np.diff(wet) == 0
    starts, stops = series.runs(same)
    stuck = stops - starts >= _FROZEN_READINGS
    frozen = series.covered(wet.size, starts[stuck], stops[stuck] + 1)
    lively = ~same[~frozen[1:]]
    return np.where(frozen, np.nan, wet) if lively.sum() >= 0.7 * lively.size else wet
