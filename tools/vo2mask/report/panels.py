"""The plots of one test: two for the first page, the nine panels after Wasserman, and fat use."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from vo2mask.analysis import Result
from vo2mask.analysis.maths.series import median, ratio
from vo2mask.analysis.result import LoadFit
from vo2mask.recording import Array
from vo2mask.report.axes import Line, Means, against, load_label, over_time, shade_ranges
from vo2mask.report.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SMALL, WIDE, Chart, Plot

_VO2, _VCO2, _VE = "VO₂ (mL/min)", "VCO₂ (mL/min)", "VE (L/min)"
_VISIBLY_APART = 0.01


def overview(result: Result) -> list[Plot]:
    m = Means(result)
    beside = (
        _against_load(result)
        or _timed(m, "Heart rate", "beats/min", Line("", m.hr, RED), size=WIDE)
        or _timed(m, "Ventilation", _VE, Line("", m.ve, GREEN), size=WIDE)
    )
    return [plot for plot in (_uptake(m), beside) if plot]


def _timed(
    m: Means, title: str, unit: str, *lines: Line, size: tuple[int, int] = SMALL
) -> Plot | None:
    chart = over_time(m, unit, lines, size)
    return chart.plot(title) if chart else None


def _uptake(m: Means) -> Plot | None:
    """The curve is the mask's own reading, so its peak may lie well above the headline."""
    result = m.result
    apart = abs(result.likely_share - 1) >= _VISIBLY_APART and not result.resting
    line = Line("The mask's own reading" if apart else "", m.vo2, BLUE)
    if not (chart := over_time(m, _VO2, [line], WIDE)):
        return None
    if apart:
        chart.horizontal(result.likely_ml_min, GREEN, "Most likely peak", dashed=True)
    note = "Orange bands are the thresholds' ranges." if shade_ranges(chart, m) else ""
    return chart.plot("Oxygen uptake", note)


def nine(result: Result) -> list[Plot]:
    """A panel with almost no data gives way to the next one that has some."""
    return list(islice(filter(None, _candidates(Means(result))), 9))


def _candidates(m: Means) -> Iterator[Plot | None]:
    timed = partial(_timed, m)
    vo2, vco2, ve = Line(_VO2, m.vo2, BLUE), Line(_VCO2, m.vco2, ORANGE), Line(_VE, m.ve, GREEN)
    yield timed("Ventilation", _VE, Line("", m.ve, GREEN))
    yield timed("Heart rate", "beats/min", Line("", m.hr, RED))
    yield timed("Gas exchange", "mL/min", Line("VO₂", m.vo2, BLUE), Line("VCO₂", m.vco2, ORANGE))
    yield against(m, "Ventilation against CO₂ output", vco2, ve)
    yield against(m, "V-slope", vo2, vco2)
    equivalents = Line("VE/VO₂", m.ve_vo2, BLUE), Line("VE/VCO₂", m.ve_vco2, ORANGE)
    yield timed("Ventilatory equivalents", "L of air per L of gas", *equivalents)
    yield timed("O₂ pulse", "mL of O₂ per beat", Line("", ratio(m.vo2, m.hr), PURPLE))
    yield timed("RER", "VCO₂ / VO₂", Line("", ratio(m.vco2, m.vo2), PURPLE))
    yield against(m, "Breathing pattern", ve, Line("Tidal volume (L)", m.vt, GREEN))
    yield against(m, "Ventilation against O₂ uptake", vo2, ve)
    yield timed(
        "Exhaled gas", "% of dry gas", Line("O₂", m.feo2, BLUE), Line("CO₂", m.feco2, ORANGE)
    )
    yield timed("Breathing rate", "breaths/min", Line("", m.rf, GREY))
    yield against(m, "Heart rate against O₂ uptake", vo2, Line("beats/min", m.hr, RED))
    yield timed("Tidal volume", "L", Line("", m.vt, GREEN))


def _against_load(result: Result) -> Plot | None:
    fit = result.load_fit
    if fit is None or not np.isfinite(fit.load + fit.vo2_ml_min).any():
        return None
    load, low, high = _band(fit)
    chart = Chart(load_label(result, fit.unit), _VO2)
    if np.isfinite(high).any():
        chart.band(load, low, high, GREEN, "Expected")
    elif load.size:
        chart.line(load, low, GREEN, "Least expected (grade unknown)")
    chart.dots(fit.load, fit.vo2_ml_min, BLUE, "Measured")
    return chart.plot(f"Oxygen uptake against {'power' if fit.unit == 'W' else 'speed'}")


def _band(fit: LoadFit) -> tuple[Array, Array, Array]:
    """Medians over groups of like load, since one load recurs with unlike histories."""
    known = np.flatnonzero(np.isfinite(fit.load + fit.low_ml_min))
    groups = np.array_split(known[np.argsort(fit.load[known])], 14)
    ends = [known[[pick(fit.load[known])]] for pick in (np.argmin, np.argmax) if known.size]
    groups = [*ends[:1], *(group for group in groups if group.size), *ends[1:]]
    load, low, high = (
        np.array([median(values[group]) for group in groups])
        for values in (fit.load, fit.low_ml_min, fit.high_ml_min)
    )
    return load, low, high


def fat_curve(result: Result) -> list[Plot]:
    if not result.fatmax:
        return []
    best = result.fatmax
    chart = Chart(_VO2, "Fat (g/min)")
    chart.y.low, chart.y.high = 0, max(1.15 * best.fat_g_min, 0.1)
    vo2, fat = np.array(best.curve).T
    chart.line(vo2, fat, ORANGE)
    chart.dots(vo2, fat, ORANGE, width=6)
    chart.dots(best.vo2_ml_min, best.fat_g_min, BLUE, "FatMax", width=11)
    return [chart.plot("Fat use")]
