"""Chooses the template and the plots for one test, or for several."""

from collections.abc import Sequence

from vo2mask.analysis import Result
from vo2mask.analysis.physiology import thresholds
from vo2mask.recording import Recording
from vo2mask.report import figures, page, panels, progress, traces


def html(results: Sequence[Result]) -> str:
    shown = [result.for_people() for result in results]
    return _several(shown) if len(shown) > 1 else _one(shown[0])


def _several(results: Sequence[Result]) -> str:
    if all(result.source.started for result in results):
        results = sorted(results, key=lambda result: result.source.started or 0)
    return page.render(
        "progress.html",
        results=results,
        changes=progress.changes(results),
        overall=progress.overall(results),
        palette=figures.PALETTE,
        overlays=progress.overlays(results),
    )


def _one(result: Result) -> str:
    recording = result.source if isinstance(result.source, Recording) else None
    detailed = result.method != "uncorrected" and result.breaths.time_s.size
    return page.render(
        "test.html",
        result=result,
        summary=result.summary(),
        threshold_methods=thresholds.METHODS,
        meta=recording and recording.meta,
        overview=panels.overview(result) if detailed else [],
        nine=panels.nine(result) if detailed else [],
        fat_curve=panels.fat_curve(result),
        breathing=traces.results(result) if recording else [],
        raw=traces.raw(recording) if recording else [],
    )
