"""A test on an even grid of times, with the load that it was done at."""

from dataclasses import dataclass

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.recording import Array, BreathTable

STEP_S = 5.0
LAG_S = 35.0  # of VO2 behind the load
_MOST_STEPS = 20_000


@dataclass(frozen=True)
class Course:
    """Means over the step that ends at each time. Missing is NaN."""

    time_s: Array
    vo2: Array
    ve: Array
    rate: Array
    heart: Array
    power_w: Array
    speed_km_h: Array
    grade_pct: Array

    @property
    def load(self) -> Array:
        return self.power_w if np.isfinite(self.power_w).any() else self.speed_km_h


def of(table: BreathTable, timeline: Timeline) -> Course:
    first_s = timeline.start_s[0]
    last_s = min(timeline.end_s[-1], first_s + STEP_S * _MOST_STEPS)
    time_s = np.arange(first_s, last_s, STEP_S) + STEP_S

    def load(values: Array) -> Array:
        """A cart leaves 0 in a column that it does not use."""
        return values if series.highest(values) > 0 else values * np.nan

    columns = [table.vo2_ml_min, table.ve_l_min, table.rf_per_min, table.hr_bpm]
    columns += [load(table.power_w), load(table.load), table.grade_pct]
    return Course(time_s, *(timeline.mean(values, time_s - STEP_S, time_s) for values in columns))
