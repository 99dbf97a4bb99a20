"""The tube's discharge coefficient against Reynolds number, from syringe strokes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vo2mask.analysis.gases import readings
from vo2mask.analysis.maths import series
from vo2mask.calibration import conditions, strokes
from vo2mask.calibration.outcome import Check, Outcome
from vo2mask.calibration.strokes import Stroke
from vo2mask.errors import InputError, Notice
from vo2mask.recording import Array, Meta, Recording

LIMIT_PCT = 3.5
FEWEST_A_SPEED = 3
_MOST_STROKES = 200
_POINTS = 8  # all that the mask stores
_STROKE_SCATTER = 0.005  # of the volume, from one stroke to the next
_CURVATURE = 0.05  # how sharply Cd is expected to bend against the logarithm of Reynolds number
_CD_OVER_NOMINAL = (0.8, 1.1)
_ANY_CD = (0.4, 1.5)  # where the tube's size is only a guess, which Cd then makes up for


@dataclass(frozen=True)
class Curve:
    """Straight between its points and level beyond them, as the analysis reads it."""

    reynolds: Array
    cd: Array

    def shares_l(self, stroke: Stroke) -> Array:
        """The stroke's volume is the sum of these, each times the Cd at its point."""
        reynolds = stroke.ideal_reynolds
        for _ in range(3):
            reynolds = stroke.ideal_reynolds * np.interp(reynolds, self.reynolds, self.cd)
        units = np.eye(self.cd.size)
        return np.array([np.interp(reynolds, self.reynolds, u) for u in units]) @ stroke.ideal_l

    def litres(self, stroke: Stroke) -> float:
        return float(self.shares_l(stroke) @ self.cd)


@dataclass(frozen=True)
class FlowCalibration:
    outcome: Outcome
    strokes: tuple[dict[str, Any], ...]  # start_s, seconds, speed, error_pct


def calibrate(
    recording: Recording,
    litres: float = 3.0,
    pressure_hpa: float | None = None,
    altitude_m: float | None = None,
) -> FlowCalibration:
    """Each stroke is judged by a curve fitted to all the others."""
    warnings = conditions.notices(recording)
    hpa = conditions.known_pressure(recording, pressure_hpa, altitude_m)
    seen = strokes.find(recording, litres, hpa)
    if len(seen) > _MOST_STROKES:
        raise InputError(
            f"{recording.name} has {len(seen)} strokes or breaths, and a calibration takes "
            f"{_MOST_STROKES} at most. Give a recording of the syringe alone."
        )
    good = [stroke for stroke in seen if not stroke.fault]
    checks, found = list(_preconditions(recording, good, litres)), {}
    errors = np.full(len(good), np.nan)
    if all(check.passed for check in checks):
        curve, errors = fit(good, litres), _left_out_errors_pct(good, litres)
        checks += _verdict(curve, errors, recording.meta)
        found = {
            "flow_reynolds": [round(value) for value in curve.reynolds.tolist()],
            "flow_cd": curve.cd.round(4).tolist(),
        }
    rows = tuple(
        {"start_s": s.start_s, "seconds": s.seconds, "speed": s.speed, "error_pct": error}
        for s, error in zip(good, errors.tolist(), strict=True)
    )
    return FlowCalibration(Outcome(tuple(checks), found, (*warnings, *_left_out(seen))), rows)


def fit(good: Sequence[Stroke], litres: float) -> Curve:
    """Least squares on volume. A stroke sweeps many flows, so every sample weighs in at its own
    Reynolds number. A penalty on curvature keeps scatter from becoming wiggles.
    """
    level = np.median([litres / stroke.ideal_l.sum() for stroke in good])
    curve = Curve(level * _span(good), np.full(_POINTS, level))
    step = np.log(curve.reynolds[1] / curve.reynolds[0])
    bends = np.diff(np.eye(_POINTS), 2, axis=0) / step**1.5 * _STROKE_SCATTER / _CURVATURE
    target = np.append(np.ones(len(good)), np.zeros(len(bends)))
    for _ in range(2):  # Reynolds number depends on Cd, but only weakly
        shares = np.array([curve.shares_l(stroke) for stroke in good]) / litres
        curve = Curve(curve.reynolds, np.linalg.lstsq(np.vstack([shares, bends]), target)[0])
    return curve


def _span(good: Sequence[Stroke]) -> Array:
    """From the strokes' faint ends to a little past their highest read, which a mean hides."""
    reynolds = np.concatenate([stroke.ideal_reynolds for stroke in good])
    volume = np.concatenate([stroke.ideal_l for stroke in good])
    low = np.percentile(reynolds, 3, weights=volume, method="inverted_cdf")
    return np.geomspace(low, max(1.15 * reynolds.max(), 2 * low), _POINTS)


def _left_out_errors_pct(good: list[Stroke], litres: float) -> Array:
    volumes = [fit(good[:n] + good[n + 1 :], litres).litres(s) for n, s in enumerate(good)]
    return 100 * (np.array(volumes) / litres - 1)


def _preconditions(recording: Recording, good: list[Stroke], litres: float) -> Iterator[Check]:
    counts = Counter(stroke.speed for stroke in good)
    for speed, aim_s in strokes.aims_s(litres, recording.meta.tube).items():
        remedy = f"Add strokes that take about {aim_s:.1f} s. If none is seen, check the hoses."
        label = f"{speed.capitalize()} strokes"
        yield Check(f"{speed}_strokes", label, counts[speed], "", FEWEST_A_SPEED, remedy=remedy)
    temp_c, vapour = strokes.room(recording)
    if np.isnan(temp_c + vapour):
        return
    remedy = "The air's density comes from the SCD30. Check it in the mask's self-check."
    yield Check("temperature", "Air temperature", temp_c, "°C", 5, 40, 1, remedy)
    yield Check(
        "co2",
        "Highest CO2",
        series.highest(readings.despiked(recording.gas.co2_ppm, 0, 1e5, 6000)),
        "ppm",
        high=conditions.AIR_PPM,
        remedy="Only room air may pass the tube. Let the mask air out, and do not breathe on it.",
    )


def _verdict(curve: Curve, errors_pct: Array, meta: Meta) -> Iterator[Check]:
    low, high = (share * meta.tube.cd for share in _CD_OVER_NOMINAL)
    if not meta.tube.known:
        low, high = _ANY_CD
    remedy = "Check for leaks, and check --litres and the settings inlet_mm, throat_mm and cd."
    yield Check("cd_lowest", "Lowest Cd", curve.cd.min(), "", low, high, 3, remedy)
    yield Check("cd_highest", "Highest Cd", curve.cd.max(), "", low, high, 3, remedy)
    yield Check(
        "worst_stroke",
        "Worst stroke, left out of the fit",
        errors_pct[np.abs(errors_pct).argmax()],
        "%",
        -LIMIT_PCT,
        LIMIT_PCT,
        2,
        "Push from stop to stop without a bang, check the joints for leaks, and start again.",
    )


def _left_out(seen: list[Stroke]) -> Iterator[Notice]:
    for fault, count in Counter(stroke.fault for stroke in seen if stroke.fault).items():
        yield Notice("strokes_left_out", f"Strokes left out ({fault}): {count}.")
