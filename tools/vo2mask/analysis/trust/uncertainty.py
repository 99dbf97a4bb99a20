"""The uncertainty budget of VO2max. docs/method.md gives the ground for each size."""

from collections.abc import Iterable, Iterator
from math import hypot

import numpy as np

from vo2mask.analysis.exchange.corrected import Corrected
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.maths.formulas import physics
from vo2mask.analysis.result import Peak, Term
from vo2mask.recording import BreathTable

_AIR_BEFORE = "Record a minute of room air before putting the mask on."
_AIR_AFTER = "Record four minutes of room air after taking the mask off."


def interval(vo2_ml_min: float, budget: Iterable[Term]) -> tuple[float, float]:
    """95 %. The errors multiply, so the interval is symmetric in the logarithm."""
    factor = float(np.exp(1.96 * hypot(*(term.percent for term in budget)) / 100))
    return vo2_ml_min / factor, vo2_ml_min * factor


def of_table(table: BreathTable, peak: Peak) -> tuple[Term, ...]:
    remedy = "A table does not say how it was measured, so a typical figure stands in."
    return _ranked([Term("instrument", "The instrument", 4.0, remedy), _scatter(table, peak)])


def of_mask(found: Corrected, timeline: Timeline, peak: Peak) -> tuple[Term, ...]:
    def at_peak(values: np.ndarray) -> float:
        mean = timeline.between(values * 1.0, peak.end_s - peak.window_s, peak.end_s)
        return float(np.nan_to_num(mean))

    o2 = at_peak(found.fractions.o2)
    leverage = o2 / max(physics.FIO2 - o2, 0.005)  # VO2 rests on a small difference of fractions
    estimated = at_peak(np.isnan(found.fractions.co2))
    return _ranked(
        [
            *_flow(found, peak, at_peak(found.restored)),
            *_oxygen(found, peak, leverage),
            *_other_gases(found, estimated, leverage),
            _scatter(found.table, peak),
        ]
    )


def _ranked(terms: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(sorted((t for t in terms if t.percent >= 0.05), key=lambda t: -t.percent))


def _scatter(table: BreathTable, peak: Peak) -> Term:
    """Where the window falls among uneven breaths, and how well gas lines up with them."""
    near = np.abs(table.time_s - peak.end_s + peak.window_s / 2) <= peak.window_s / 2
    spread = np.nan_to_num(series.scatter(np.diff(table.vo2_ml_min[near]))) / np.sqrt(2)
    percent = 100 * spread / np.sqrt(max(near.sum(), 1)) / peak.vo2_ml_min
    return Term(
        "timing", "Uneven breaths and timing", hypot(percent, 0.5), "Use a longer --window-s."
    )


def _flow(found: Corrected, peak: Peak, restored: float) -> Iterator[Term]:
    if found.meta.calibration.reynolds:
        yield Term("flow", "Flow calibration", 1.2, "Calibrate with more syringe strokes.")
    else:
        yield Term(
            "flow", "Uncalibrated flow", 3.0, "Run `vo2mask calibrate flow` with a 3 L syringe."
        )
    rows = np.abs(found.exhalations.time_s - peak.end_s + peak.window_s / 2) <= peak.window_s / 2
    typical_pa = series.median(found.exhalations.dp_pa[rows & (found.flow_l_min > 0)])
    zero = float(np.nan_to_num(100 * found.signal.noise_pa / typical_pa))
    yield Term("zero", "Pressure zero", zero, "Use a narrower throat for quiet breathing.")
    yield Term(
        "flow_clipped", "Flow beyond the sensor's limit", 100 * restored, "Use a wider throat."
    )
    if found.pressure_source == "assumed":
        # A cell that reads low in room air may be old, or may be up a mountain.
        doubt = hypot(4.0, 100 * (1 - min([1, *found.fractions.gain.value])))
        yield Term("pressure", "Assumed barometric pressure", 0.45 * doubt, "Give --pressure-hpa.")


def _oxygen(found: Corrected, peak: Peak, leverage: float) -> Iterator[Term]:
    gas, gain = found.fractions, found.fractions.gain
    linearity = 0.5 if found.meta.calibration.o2_offset_pct else 1.0
    yield Term(
        "o2_linearity",
        "O2 sensor linearity",
        linearity,
        "Run `vo2mask calibrate gas` with a known mixture.",
    )
    if not gain.value:
        error = hypot(2.5, 100 * gas.gain_doubt)
        yield Term("o2_baseline", "No room-air baseline", leverage * error, _AIR_BEFORE)
        return
    polls = min(gain.counts) + found.meta.o2_polls - 1
    label, error = "Room-air baseline", 0.5 / np.sqrt(polls)
    if gain.from_mask:  # it may be half an hour old, or from a cell that was still warming up
        label, error = "Room air from before the recording", hypot(error, 0.7)
    yield Term("o2_baseline", label, leverage * error, _AIR_BEFORE)
    drift = 0.5 * np.sqrt(abs(peak.end_s - gain.time_s[0]) / 900)
    if len(gain.value) == 2:
        drift = hypot(0.1, 100 * (gain.value[1] - gain.value[0]) / 5)
    if gain.jumped:
        drift = 3.0
    remedy = _AIR_AFTER if len(gain.value) == 1 else "Let the O2 sensor warm up for ten minutes."
    yield Term("o2_drift", "O2 sensor drift", leverage * drift, remedy)


def _other_gases(found: Corrected, estimated: float, leverage: float) -> Iterator[Term]:
    per_rer = 100 * physics.FIO2  # per cent of VO2 for a unit of RER
    yield Term(
        "rer",
        "Estimated RER",
        per_rer * 0.09 * estimated,
        "Fit an STC31-C, which reads CO2 above 4 %.",
    )
    yield Term(
        "co2", "CO2 sensor", per_rer * 0.05 * (1 - estimated), "Run `vo2mask calibrate gas`."
    )
    vapour_pct = 0.7 if found.fractions.climate.assumed else 0.12
    yield Term(
        "humidity", "Water vapour", leverage * vapour_pct, "Keep the SCD30 working and dry."
    )
