"""A test's result on the terminal."""

from collections.abc import Iterator
from math import isfinite

import click

from vo2mask.analysis import Result
from vo2mask.analysis.physiology.findings import Threshold
from vo2mask.analysis.result import NOT_FOUND
from vo2mask.cli import _output


def show(result: Result) -> None:
    click.echo(result.name)
    shown = result.for_people()
    _output.print_rows(_rows(shown))
    _output.print_warnings(n for n in shown.warnings if n.code not in NOT_FOUND)


def _rows(result: Result) -> Iterator[tuple[str, str]]:
    yield from _output.verdict_rows(result.verdict)
    if result.verdict.grade != "failed":
        yield from _findings(result)
    count = "Rows" if result.method == "table" else "Breaths"
    yield count, f"{result.breaths.time_s.size} in {result.duration_s / 60:.1f} min"
    if result.breaths.columns:
        yield from result.breaths.columns.rows()


def _findings(result: Result) -> Iterator[tuple[str, str]]:
    vo2 = result.peak.vo2_ml_min
    label = f"VO2{result.effort}" if result.effort else "Highest VO2"
    per_kg = f" = {vo2 / result.mass_kg:.1f} mL/kg/min" if isfinite(result.mass_kg) else ""
    yield label, f"{vo2:.0f} mL/min{per_kg}" if isfinite(vo2) else "not determined"
    if result.interval_ml_min:
        yield "95 % interval", "{:.0f} to {:.0f} mL/min".format(*result.interval_ml_min)
        yield "Largest error", f"{result.budget[0].label}. {result.budget[0].remedy}"
    if rank := result.ranking:
        group = f"{rank.sex}s aged {rank.ages[0]} to {rank.ages[1]}"
        text = f"{rank.beyond or ''} {rank.percentile:.0f} among {group} ({rank.table})"
        yield "Percentile", text.strip()
    if (
        result.effort
        and not (result.vt1 or result.vt2)
        and result.why_no("vt1") == result.why_no("vt2")
    ):
        yield "VT1 and VT2", f"not found. {result.why_no('vt1')}"
    elif result.effort:
        for name, found in (("vt1", result.vt1), ("vt2", result.vt2)):
            planned = result.load_source == "planned"
            text = _threshold(found, planned) if found else f"not found. {result.why_no(name)}"
            yield name.upper(), text
    if result.peak.power_w_kg > 0:
        watts = f"{result.peak.power_w:.0f} W = {result.peak.power_w_kg:.1f} W/kg"
        yield "Power at peak", watts + ", planned" * (result.load_source == "planned")
    if isfinite(result.o2_litres):
        yield "Oxygen used", f"{result.o2_litres:.1f} L"
    if isfinite(result.energy.resting_kcal_per_day):
        yield "At rest", f"{result.energy.resting_kcal_per_day:.0f} kcal/day"


def _threshold(found: Threshold, planned: bool) -> str:
    parts = [f"{found.vo2_ml_min:.0f} mL/min" + " (set by you)" * found.set_by_user]
    if isfinite(found.power_w):
        parts.append(f"{found.power_w:.0f} W" + " planned" * planned)
    elif isfinite(found.speed_km_h):
        parts.append(f"{found.speed_km_h:.1f} km/h" + " planned" * planned)
    if isfinite(found.hr_bpm):
        parts.append(f"{found.hr_bpm:.0f} beats/min")
    return ", ".join(parts)
