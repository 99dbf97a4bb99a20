"""The order in which a test is analysed."""

from dataclasses import replace
from math import isfinite, nan

from vo2mask.analysis import options
from vo2mask.analysis.exchange.tabulate import no_breaths
from vo2mask.analysis.maths.averaging import Timeline
from vo2mask.analysis.options import Choices
from vo2mask.analysis.physiology import artefacts, edits, effort, interpretation
from vo2mask.analysis.result import Measurement, Peak, Result, Term
from vo2mask.analysis.trust import air_pressure, gear, judgement, quality, screening, uncertainty
from vo2mask.analysis.trust.classes import Finding
from vo2mask.errors import InputError, Notice
from vo2mask.recording import BreathTable, Guide, Recording

METHODS = ("corrected", "uncorrected")

_ALREADY_BREATHS = Notice(
    "method_ignored", "A breath table is already corrected, so the method has no effect on it."
)


def analyze(
    source: Recording | BreathTable,
    *,
    method: str = "corrected",
    mass_kg: float | None = None,
    pressure_hpa: float | None = None,
    altitude_m: float | None = None,
    window_s: float = 30.0,
    age_years: float | None = None,
    sex: str | None = None,
    mode: str | None = None,
    vt1_ml_min: float | None = None,
    vt2_ml_min: float | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    ramp: str | None = None,
    athlete: str | None = None,
    note: str | None = None,
) -> Result:
    """Analyse one test. Mass, pressure, age and sex override what the source carries.

    `Choices` describes the arguments from `window_s` on.

    Raises InputError for an option out of range. Poor data never raises: what cannot be
    determined is NaN or None, and `warnings` says why.
    """
    options.check(
        mass_kg=mass_kg,
        pressure_hpa=pressure_hpa,
        altitude_m=altitude_m,
    )
    if isinstance(source, Recording):
        age_years = source.meta.age if age_years is None else age_years
        sex = sex or source.meta.sex
    athlete = athlete or (source.meta if isinstance(source, Recording) else source).athlete
    choices = Choices(
        window_s, age_years, sex, mode, vt1_ml_min, vt2_ml_min, start_s, end_s, ramp, athlete, note
    )
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose {' or '.join(METHODS)}.")
    source = gear.without_dropouts(source)
    doubts: list[Finding] = []
    if isinstance(source, BreathTable):
        result = _of_table(source, method, choices)
    elif not source.meta.litres_known:
        result = _nothing(source, method, quality.TUBE_UNKNOWN)
    elif method == "uncorrected":
        result = _uncorrected(source, choices)
    else:
        result = _corrected(source, pressure_hpa, altitude_m, mass_kg, choices)
        doubts += air_pressure.doubts(source, pressure_hpa, altitude_m)
    made_up = quality.provenance(source.meta) if isinstance(source, Recording) else ()
    result = replace(
        result,
        mass_kg=float(mass_kg or result.breaths.mass_kg or nan),
        choices=choices,
        warnings=(*made_up, *result.warnings, *source.warnings),
    )
    if result.method != "uncorrected":
        result = _interpreted(result)
    return interpretation.ranked(judgement.judged(result, doubts))


def _nothing(recording: Recording, method: str, why: Notice) -> Result:
    nothing = Measurement(no_breaths(recording))
    return Result(recording, method, nothing, Peak(), nan, 0.0, warnings=(why,))


def _uncorrected(recording: Recording, choices: Choices) -> Result:
    from vo2mask.analysis.exchange import uncorrected  # a table's analysis starts without it

    if choices.edits_the_test:
        raise InputError("The uncorrected method takes no start, end, ramp or thresholds.")
    measurement, peak, o2_litres = uncorrected.measure(recording)
    duration_s = Timeline(measurement.breaths).duration_s
    warnings = uncorrected.warnings(recording) + (() if duration_s else (quality.NO_BREATHS,))
    return Result(
        recording, "uncorrected", measurement, peak, o2_litres, duration_s, warnings=warnings
    )


def _of_table(table: BreathTable, method: str, choices: Choices) -> Result:
    result = _totalled(table, "table", Measurement(table), choices)
    if isfinite(result.peak.vo2_ml_min):
        result = _with_budget(result, uncertainty.of_table(result.breaths, result.peak))
    ignored = (_ALREADY_BREATHS,) if method == "uncorrected" else ()
    return replace(result, warnings=(*ignored, *result.warnings))


def _corrected(
    recording: Recording,
    pressure_hpa: float | None,
    altitude_m: float | None,
    mass_kg: float | None,
    choices: Choices,
) -> Result:
    from vo2mask.analysis.exchange import corrected  # a table's analysis starts without it

    found = corrected.measure(recording, pressure_hpa, altitude_m)
    if found is None:
        return _nothing(recording, "corrected", quality.NO_BREATHS)
    timeline = Timeline(found.table)
    measurement = Measurement(
        found.table,
        found.exhalations.time_s,
        found.flow_l_min,
        found.pressure_hpa,
        found.pressure_source,
    )
    result = _totalled(recording, "corrected", measurement, choices)
    if isfinite(result.peak.vo2_ml_min):
        result = _with_budget(result, uncertainty.of_mask(found, timeline, result.peak, mass_kg))
    return replace(result, warnings=(*quality.warnings(found, timeline), *result.warnings))


def _totalled(
    source: Recording | BreathTable, method: str, measurement: Measurement, choices: Choices
) -> Result:
    measurement = edits.trimmed(measurement, choices.start_s, choices.end_s)
    table, impossible = artefacts.withhold(measurement.breaths)
    table, implausible = screening.withhold(table)
    warnings = impossible + implausible
    timeline = Timeline(table)
    guide = source.guide if isinstance(source, Recording) else Guide()
    measurement = replace(measurement, breaths=table)
    measurement = edits.with_planned_load(measurement, timeline, guide, choices.ramp)
    table = measurement.breaths
    peak = effort.find_peak(table, timeline, choices.window_s)
    o2_litres = timeline.total(table.vo2_ml_min) / 1000
    return Result(
        source, method, measurement, peak, o2_litres, timeline.duration_s, warnings=warnings
    )


def _with_budget(result: Result, budget: tuple[Term, ...]) -> Result:
    vo2 = result.peak.vo2_ml_min
    interval, likely = uncertainty.interval(vo2, budget), uncertainty.likely(vo2, budget)
    return replace(result, budget=budget, interval_ml_min=interval, likely_share=likely / vo2)


def _interpreted(result: Result) -> Result:
    if not isfinite(result.peak.vo2_ml_min):
        why = _why_no_peak(result, result.choices.window_s)
        return replace(result, warnings=(*result.warnings, *why))
    return interpretation.interpreted(result)


def _why_no_peak(result: Result, window_s: float) -> list[Notice]:
    if any(notice.code in ("no_breaths", "no_o2", "tube_unknown") for notice in result.warnings):
        return []
    message = (
        f"There is no {window_s:g} s stretch with enough VO2 values to take a peak from. "
        "Record for longer, or give a shorter --window-s."
    )
    return [Notice("too_short", message)]
