"""The uncertainty budget of VO2max. docs/method.md gives the ground for each size."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from math import exp, hypot, log, nan, sqrt
from typing import TYPE_CHECKING

import numpy as np

from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.maths.formulas import physics
from vo2mask.analysis.result import CalibrationStep, Peak, Term
from vo2mask.recording import Array, BreathTable, Calibration, Recording

if TYPE_CHECKING:  # a table's analysis is quicker without the mask's modules
    from vo2mask.analysis.exchange.corrected import Corrected

_AIR_BEFORE = "Record 90 s of room air before putting the mask on."
_AIR_AFTER = "Record 90 s of room air after taking the mask off."
_SCD30 = "Fit an SCD30, and keep it dry."
_LEFT_OVER = "This is what its calibration leaves."
_Z_95 = 1.96
# Each calibration's command, its label, the term that it shrinks, and the standard uncertainty in
# per cent that it usually leaves of that
_STEPS = {
    "flow": ("Flow, with a 3 L syringe", "flow", 1.2),
    "warmth": ("The O2 cell's warmth", "o2_warmth", 0.5),
    "gas": ("The O2 cell's slope, with a known mixture", "o2_linearity", 1.6),
    "bag": ("Lingering breath, with a bag", "lingering", 2.3),
}
_PCT_A_POINT = 6.0  # of VO2, for a point of the O2 cell's offset
_UNSURE_MIXTURE_PCT = 2.2  # more than whole strokes leave
# In per cent of the bag's ratio: between hard work and exhaustion, and between two people
_SAME_WEARER_PCT, _OTHER_WEARER_PCT = 1.0, 2.7
_SAME_WEARER_KG = 2.0


def likely(vo2_ml_min: float, budget: Collection[Term]) -> float:
    """The reading, with every known bias taken off."""
    return vo2_ml_min * exp(-sum(term.bias_percent for term in budget) / 100)


def interval(vo2_ml_min: float, budget: Collection[Term]) -> tuple[float, float]:
    """95 %. The errors multiply, so they add in the logarithm.

    Biases move the interval. A mask may be free of a flaw, so each end also covers what the
    other terms could do on their own.
    """

    def reach(terms: Iterable[Term]) -> float:
        return _Z_95 * hypot(*(term.percent for term in terms))

    bias = sum(term.bias_percent for term in budget)
    below = max(reach(budget) + bias, reach(t for t in budget if t.bias_percent >= 0))
    above = max(reach(budget) - bias, reach(t for t in budget if t.bias_percent <= 0))
    return vo2_ml_min * exp(-below / 100), vo2_ml_min * exp(above / 100)


def ranked(terms: Iterable[Term]) -> tuple[Term, ...]:
    kept = (term for term in terms if term.percent >= 0.05)
    return tuple(sorted(kept, key=lambda term: -hypot(term.percent, term.bias_percent)))


def of_table(table: BreathTable, peak: Peak) -> tuple[Term, ...]:
    remedy = "A table does not say how it was measured, so a typical figure stands in."
    return ranked([Term("instrument", "The instrument", 4.0, remedy), _scatter(table, peak, 1.0)])


@dataclass(frozen=True)
class _AtPeak:
    found: Corrected
    timeline: Timeline
    peak: Peak

    def of_breaths(self, values: np.ndarray) -> float:
        from_s = self.peak.end_s - self.peak.window_s
        return float(np.nan_to_num(self.timeline.between(values * 1.0, from_s, self.peak.end_s)))

    def of_gas_rows(self, values: Array) -> float:
        middle_s = self.peak.end_s - self.peak.window_s / 2
        return float(np.interp(middle_s, self.found.gas_time_s, values))

    @property
    def leverage(self) -> float:
        """VO2 rests on a small difference of fractions, which magnifies an error in either."""
        o2 = self.of_breaths(self.found.fractions.cell.dry)
        return o2 / max(physics.FIO2 - o2, 0.005)


def of_mask(
    found: Corrected, timeline: Timeline, peak: Peak, mass_kg: float | None = None
) -> tuple[Term, ...]:
    """`mass_kg` overrides the recording's, which tells whether this wearer did the bag."""
    at = _AtPeak(found, timeline, peak)
    lingering = _lingering(at, mass_kg or found.meta.mass_kg)
    scatter = _scatter(found.table, peak, 0.5)
    cell = _curve(found.meta.calibration), *_gain(at)
    return ranked([*_flow(at), *cell, lingering, *_other_gases(at), scatter])


def calibration_steps(
    recording: Recording, budget: Collection[Term]
) -> tuple[CalibrationStep, ...]:
    steps, done, span = [], _done(recording.meta.calibration), np.inf
    for code in _possible(recording):
        budget = budget if code in done else _once_done(code, budget)
        span = min(span, _span(budget))  # one flaw may hide another, but knowing more never hurts
        steps.append(CalibrationStep(code, _STEPS[code][0], code in done, span))
    return tuple(steps)


def next_calibration(recording: Recording, budget: Collection[Term]) -> CalibrationStep | None:
    """The missing calibration that would narrow the interval most, with the span that it alone
    would leave. None if none is missing."""
    done = _done(recording.meta.calibration)
    spans = {c: _span(_once_done(c, budget)) for c in _possible(recording) if c not in done}
    if not (spans and budget):
        return None
    code = min(spans, key=spans.__getitem__)
    return CalibrationStep(code, _STEPS[code][0], False, min(spans[code], _span(budget)))


def _possible(recording: Recording) -> list[str]:
    thermometer = np.isfinite(recording.gas.temperature_c).any()  # the SCD30's
    return [code for code in _STEPS if thermometer or code != "warmth"]


def _once_done(code: str, budget: Collection[Term]) -> list[Term]:
    _, shrunk, left = _STEPS[code]
    return [
        replace(t, percent=min(t.percent, left), bias_percent=0) if t.code == shrunk else t
        for t in budget
    ]


def _span(budget: Collection[Term]) -> float:
    low, high = interval(100, budget)
    return high - low


def _done(calibration: Calibration) -> set[str]:
    signs = {
        "flow": calibration.reynolds,
        "warmth": calibration.o2_warmth_pct_c is not None,
        "gas": calibration.o2_mixture_pct or calibration.o2_offset_pct,
        "bag": calibration.bag_ratio,
    }
    return {code for code, sign in signs.items() if sign}


def one_sided(code: str, label: str, low: float, high: float, remedy: str) -> Term:
    """A flaw that makes VO2max too high by anything from `low` to `high` per cent."""
    low, high = (100 * log(1 + bound / 100) for bound in (low, high))
    return Term(code, label, (high - low) / sqrt(12), remedy, (low + high) / 2)


def _scatter(table: BreathTable, peak: Peak, share: float) -> Term:
    """This share of the breaths' standard error. A mask measures the volume of each breath, so
    only the part of their scatter that lies in the gas, which its sensors smooth, is an error."""
    near = np.abs(table.time_s - peak.end_s + peak.window_s / 2) <= peak.window_s / 2
    spread = np.nan_to_num(series.scatter(np.diff(table.vo2_ml_min[near]))) / np.sqrt(2)
    percent = 100 * share * spread / np.sqrt(max(near.sum(), 1)) / peak.vo2_ml_min
    return Term("timing", "Uneven breaths and timing", hypot(percent, 0.5), "Average for longer.")


def _flow(at: _AtPeak) -> Iterator[Term]:
    found, peak = at.found, at.peak
    if found.meta.calibration.reynolds:
        remedy = "Calibrate with more syringe strokes."
        yield Term("flow", "Flow calibration", _STEPS["flow"][2], remedy)
    else:
        remedy = "Run `vo2mask calibrate flow` with a 3 L syringe."
        yield Term("flow", "Uncalibrated flow", 3.0, remedy)
    rows = np.abs(found.exhalations.time_s - peak.end_s + peak.window_s / 2) <= peak.window_s / 2
    typical_pa = series.median(found.exhalations.dp_pa[rows & (found.flow_l_min > 0)])
    zero, gusts = np.nan_to_num(
        np.array([found.signal.noise_pa, found.signal.gusts_pa]) / typical_pa
    )
    yield Term("zero", "Pressure zero", 100 * zero, "Use a narrower throat for quiet breathing.")
    yield Term("draught", "A draught", 50 * gusts, "Aim the fan away from the mask.")
    restored = 100 * at.of_breaths(found.restored)
    yield Term("flow_clipped", "Flow beyond the sensor's limit", restored, "Use a wider throat.")
    if found.pressure_source == "assumed":
        # A cell that reads low in room air may be old, or may be up a mountain.
        doubt = hypot(4.0, 100 * (1 - min(1, at.of_gas_rows(found.fractions.cell.gain.values))))
        remedy = "Give the air pressure or the altitude."
        yield Term("pressure", "Assumed barometric pressure", 0.45 * doubt, remedy)


def _curve(calibration: Calibration) -> Term:
    if "gas" not in _done(calibration):
        remedy = "Run `vo2mask calibrate gas` with a known mixture."
        return one_sided("o2_linearity", "A curved O2 cell", 0, 12, remedy)
    percent = _PCT_A_POINT * physics.cell_offset(vars(calibration))[1]
    remedy = "A mixture made by whole strokes, or a certified one, would be surer."
    remedy = remedy if percent > _UNSURE_MIXTURE_PCT else _LEFT_OVER
    return Term("o2_linearity", "O2 sensor linearity", percent, remedy)


def _lingering(at: _AtPeak, mass_kg: float | None) -> Term:
    calibration, label = at.found.meta.calibration, "Breath that lingers at the sensors"
    tidal_l = max(at.of_breaths(at.found.table.vt_l), 0.4)
    depth = 100 * (physics.lingering(tidal_l) / physics.lingering(calibration.bag_tidal_l) - 1)
    if not calibration.bag_ratio:  # 9 to 14 % in a tight mask on usual wearers, less what seeps in
        remedy = "Run `vo2mask calibrate bag`."
        return one_sided("lingering", label, 2, 16 + 2 * max(depth, 0), remedy)
    ratio, error = physics.bag_ratio(vars(calibration))
    wearer, remedy = _OTHER_WEARER_PCT, "A bag calibration by this wearer would be surer."
    if abs((mass_kg or nan) - (calibration.bag_mass_kg or nan)) <= _SAME_WEARER_KG:
        wearer = _SAME_WEARER_PCT
        remedy = "Its calibration holds best for breaths as deep as those that filled the bag."
    return Term("lingering", label, hypot(100 * error / ratio, wearer, depth), remedy)


def _gain(at: _AtPeak) -> Iterator[Term]:
    gas, per_gain = at.found.fractions, 100 * at.leverage
    gain = gas.cell.gain
    if not gain.anchor:
        error = hypot(0.03, gas.gain_doubt)
        yield Term("o2_baseline", "No room-air baseline", per_gain * error, _AIR_BEFORE)
        return
    label = "Room air from before the recording" if gain.from_mask else "Room-air baseline"
    yield Term("o2_baseline", label, per_gain * gain.anchor.error, _AIR_BEFORE)
    closed = gain.opening and gain.closing
    remedy = "Let the O2 sensor settle for ten minutes." if closed else _AIR_AFTER
    yield Term("o2_drift", "O2 sensor drift", per_gain * at.of_gas_rows(gain.drift_error), remedy)
    remedy = _SCD30 if gas.climate.assumed else "Run `vo2mask calibrate warmth`."
    remedy = _LEFT_OVER if "warmth" in _done(at.found.meta.calibration) else remedy
    yield Term(
        "o2_warmth",
        "The O2 cell warming up",
        per_gain * at.of_gas_rows(gain.warmth_error),
        remedy if closed else _AIR_AFTER,
        -per_gain * at.of_gas_rows(gain.warmth_bias),
    )


def _other_gases(at: _AtPeak) -> Iterator[Term]:
    gas, per_rer = at.found.fractions, 100 * physics.FIO2  # per cent of VO2 for a unit of RER
    estimated = at.of_breaths(np.isnan(gas.co2))
    remedy = "Fit an STC31-C, which reads CO2 above 4 %."
    yield Term("rer", "Estimated RER", per_rer * 0.09 * estimated, remedy)
    remedy = "A certified mixture with 2 to 3.5 % CO2 can check it."
    yield Term("co2", "CO2 sensor", per_rer * 0.05 * (1 - estimated), remedy)
    vapour_pct, remedy = (0.7, _SCD30) if gas.climate.assumed else (0.12, "Keep the SCD30 dry.")
    yield Term("humidity", "Water vapour", at.leverage * vapour_pct, remedy)
