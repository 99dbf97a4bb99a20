"""Several tests of one person: each change, whether it exceeds the noise, and overlaid plots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import hypot, isfinite, nan, sqrt

import numpy as np

from vo2mask.analysis import Result
from vo2mask.analysis.physiology.findings import Threshold
from vo2mask.analysis.result import Peak
from vo2mask.recording import Array, Recording
from vo2mask.report.axes import Means
from vo2mask.report.figures import PALETTE, Chart, Plot

# Standard deviations in per cent. docs/manual/analysis.md gives their grounds.
_DAY_TO_DAY, _READING_A_THRESHOLD = 3.0, 8.0
# One instrument repeats these errors in every test, so only this share of each stays in a change.
_STAYS = dict.fromkeys(("instrument", "flow", "o2_linearity", "lingering", "co2"), 0.0)
_STAYS["o2_warmth"] = 1 / 3  # the cell is the same, but it warms more on a cold day
_FINDINGS: dict[str, Callable[[Result], Peak | Threshold | None]] = {
    "peak": lambda result: result.peak if isfinite(result.peak.vo2_ml_min) else None,
    "vt1": lambda result: result.vt1,
    "vt2": lambda result: result.vt2,
}


@dataclass(frozen=True)
class Change:
    """Of one finding, since the test with this number. `percent` is of VO2 in mL/min."""

    since: int
    percent: float
    noise_percent: float  # chance stays within this 19 times in 20
    power_w: float
    speed_km_h: float

    @property
    def real(self) -> bool:
        return abs(self.percent) > self.noise_percent


def changes(results: Sequence[Result]) -> list[dict[str, Change]]:
    """For each test, against the latest earlier one of its kind that has the same finding."""
    found: list[dict[str, Change]] = [{} for _ in results]
    for name in _FINDINGS:
        latest: dict[tuple[str | None, bool], int] = {}
        for n, result in enumerate(results):
            if _FINDINGS[name](result):
                kind = _kind(result)
                if kind in latest:
                    found[n][name] = _change(results, latest[kind], n, name)
                latest[kind] = n
    return found


def overall(results: Sequence[Result]) -> tuple[int, Change] | None:
    """The number of the last test with a peak, and its change since the first of its kind."""
    sound = [n for n, result in enumerate(results) if _FINDINGS["peak"](result)]
    alike = [n for n in sound if _kind(results[n]) == _kind(results[sound[-1]])]
    return (alike[-1] + 1, _change(results, alike[0], alike[-1], "peak")) if alike[1:] else None


def _kind(result: Result) -> tuple[str | None, bool]:
    """A ride is not set against a run, nor a ramp against rest."""
    return result.mode, result.ramp_s is not None


def _change(results: Sequence[Result], earlier: int, later: int, name: str) -> Change:
    old, new = (_FINDINGS[name](results[n]) or Peak() for n in (earlier, later))
    person = _DAY_TO_DAY if name == "peak" else _READING_A_THRESHOLD
    noise = hypot(sqrt(2) * person, _instrument_noise(results[earlier], results[later]))
    return Change(
        earlier + 1,
        100 * (new.vo2_ml_min / old.vo2_ml_min - 1),
        1.96 * noise,
        new.power_w - old.power_w,
        new.speed_km_h - old.speed_km_h,
    )


def _instrument_noise(old: Result, new: Result) -> float:
    stays = _STAYS if _instrument(old) == _instrument(new) else {}
    scatter = (stays.get(t.code, 1) * t.percent for t in (*old.budget, *new.budget))
    before, after = (
        sum(stays.get(t.code, 1) * t.bias_percent for t in r.budget) for r in (old, new)
    )
    return hypot(*scatter, after - before)


def _instrument(result: Result) -> object:
    """Tables do not name their cart, and are taken to share one."""
    if not isinstance(result.source, Recording):
        return None
    meta = result.source.meta
    return meta.mask_id, meta.tube, meta.calibration


def overlays(results: Sequence[Result]) -> list[Plot]:
    """Tests are told apart by their colour in the list above. Failed ones are not drawn."""
    means = {n: Means(r) for n, r in enumerate(results) if r.verdict.grade != "failed"}

    def overlay(
        title: str,
        labels: tuple[str, str],
        xy: Callable[[Means], tuple[Array, Array]],
        draw: Callable[..., None] = Chart.dots,
    ) -> Plot | None:
        curves = {n: xy(m) for n, m in means.items() if m.minutes.size}
        if not any(np.isfinite(x + y).any() for x, y in curves.values()):
            return None
        chart = Chart(*labels)
        for n, (x, y) in curves.items():
            draw(chart, x, y, PALETTE[n % len(PALETTE)], width=2.2)
        return chart.plot(title)

    vo2, since = "VO₂ (mL/min)", "Time from the first breath (min)"
    plots = (
        _peaks(results),
        overlay(
            "Oxygen uptake", (since, vo2), lambda m: (m.minutes - m.minutes[0], m.vo2), Chart.line
        ),
        overlay("Ventilation", (vo2, "VE (L/min)"), lambda m: (m.vo2_on_ramp, m.ve)),
        overlay("Heart rate", (vo2, "beats/min"), lambda m: (m.vo2_on_ramp, m.hr)),
    )
    return [plot for plot in plots if plot]


def _peaks(results: Sequence[Result]) -> Plot:
    chart = Chart("Test", "VO₂ (mL/min)")
    chart.x.low, chart.x.high, chart.x.whole = 0.5, len(results) + 0.5, True
    for n, result in enumerate(results):
        colour = PALETTE[n % len(PALETTE)]
        chart.line([n + 1] * 2, result.interval_ml_min or (nan, nan), colour)
        chart.dots(n + 1, result.peak.vo2_ml_min, colour, width=9)
    return chart.plot("Highest VO₂", "Bars are 95 % intervals.")
