"""A test's result on the terminal."""

from collections.abc import Callable, Iterator
from math import isfinite

import click

from vo2mask.analysis import Result
from vo2mask.analysis.maths.averaging import clock
from vo2mask.analysis.physiology.findings import Threshold
from vo2mask.analysis.result import NOT_FOUND
from vo2mask.cli import _output


def show(result: Result) -> None:
    click.echo(result.name)
    shown = result.for_people()
    _output.print_rows(_rows(shown))
    _output.print_warnings(n for n in shown.warnings if n.code not in NOT_FOUND)


def _rows(result: Result) -> Iterator[tuple[str, str]]:
    yield from headline(result)
    if result.verdict.grade != "failed":
        yield from () if result.resting else _of_exercise(result)
        if isfinite(result.o2_litres):
            yield "Oxygen used", f"{result.o2_litres:.1f} L"
    count = "Rows" if result.method == "table" else "Breaths"
    yield count, f"{result.breaths.time_s.size} in {result.duration_s / 60:.1f} min"
    if result.breaths.columns:
        yield from result.breaths.columns.rows()


def headline(result: Result) -> Iterator[tuple[str, str]]:
    """The verdict, the likely value with its interval, and the mask's own reading."""
    yield from _output.verdict_rows(result.verdict)
    if result.verdict.grade == "failed":
        return
    if not isfinite(result.peak.vo2_ml_min):
        yield "Highest VO2", "not determined"
        return
    if result.resting:
        label, reading, unit = "Resting energy", result.energy.resting_kcal_per_day, "kcal/day"
    else:
        label = f"VO2{result.effort}" if result.effort else "Highest VO2"
        reading, unit = result.peak.vo2_ml_min, "mL/min"
    if not isfinite(reading):
        yield label, "not determined. VO2 and ventilation were never steady for 5 min."
        return
    per_kg = isfinite(result.mass_kg) and not result.resting

    def amount(*values: float) -> str:
        text = " to ".join(f"{value:.0f}" for value in values) + f" {unit}"
        each_kg = " to ".join(f"{value / result.mass_kg:.1f}" for value in values)
        return f"{text} = {each_kg} mL/kg/min" if per_kg else text

    yield label, "at least " * result.verdict.lower_bound + amount(result.likely_share * reading)
    if result.interval_ml_min:
        low, high = (end * reading / result.peak.vo2_ml_min for end in result.interval_ml_min)
        yield "95 % interval", f"{amount(low)} or more" if result.open_ended else amount(low, high)
    if result.allowance_percent:
        allowance = f"The allowance of {result.allowance_percent:+d} % rests on simulated flaws."
        yield (
            "Mask's reading",
            f"{amount(reading)}. {allowance} Any other VO2 is as the mask read it.",
        )


def _of_exercise(result: Result) -> Iterator[tuple[str, str]]:
    if result.budget and result.verdict.word == "good":
        yield from _narrowing(result)
    if result.effort == "peak" and not result.verdict.lower_bound:
        yield "Effort", "Too few signs of a maximal effort, so VO2max may be higher."
    if rank := result.ranking:
        group = f"{rank.sex}s aged {rank.ages[0]} to {rank.ages[1]}"
        side = rank.beyond or "at least" * (result.effort != "max")
        yield "Percentile", f"{side} {rank.percentile:.0f} among {group} ({rank.table})".strip()
    if result.effort:
        yield from _thresholds(result)
    if result.peak.power_w_kg > 0:
        watts = f"{result.peak.power_w:.0f} W = {result.peak.power_w_kg:.1f} W/kg"
        yield "Power at peak", watts + ", planned" * (result.load_source == "planned")
    if isfinite(result.energy.resting_kcal_per_day):
        yield "At rest", f"{result.energy.resting_kcal_per_day:.0f} kcal/day"


def _narrowing(result: Result) -> Iterator[tuple[str, str]]:
    if step := result.next_calibration:
        yield "Next step", f"`vo2mask calibrate {step.code}` would narrow the interval most."
    else:
        yield "Largest error", f"{result.budget[0].label}. {result.budget[0].remedy}"


def _thresholds(result: Result) -> Iterator[tuple[str, str]]:
    if not (result.vt1 or result.vt2) and result.why_no("vt1") == result.why_no("vt2"):
        yield "VT1 and VT2", f"not found. {result.why_no('vt1')}"
        return
    planned = result.load_source == "planned"
    for name, found in (("vt1", result.vt1), ("vt2", result.vt2)):
        text = _threshold(found, planned) if found else f"not found. {result.why_no(name)}"
        yield name.upper(), text


def _threshold(found: Threshold, planned: bool) -> str:
    def span(ends: tuple[float, float], value: float, words: Callable[[float], str]) -> str:
        return " to ".join(dict.fromkeys(map(words, ends if isfinite(sum(ends)) else [value])))

    whole, parts = "{:.0f}".format, []
    if isfinite(found.power_w):
        parts.append(f"{span(found.range_power_w, found.power_w, whole)} W" + " planned" * planned)
    elif found.speed_km_h > 0:
        paces = span(found.range_speed_km_h, found.speed_km_h, lambda km_h: clock(3600 / km_h))
        parts.append(f"{paces} min/km" + " planned" * planned)
    if isfinite(found.hr_bpm):
        parts.append(f"{span(found.range_hr_bpm, found.hr_bpm, whole)} beats/min")
    parts.append(f"VO2 {span(found.range_ml_min, found.vo2_ml_min, whole)} mL/min")
    return ", ".join(parts) + " (set by you)" * found.set_by_user
