"""Chooses the template and the plots for one test, or for several."""

from collections.abc import Sequence

from vo2mask.analysis import Result
from vo2mask.analysis.physiology import thresholds
from vo2mask.recording import Recording
from vo2mask.report import page, panels, progress_page, traces


def html(results: Sequence[Result]) -> str:
    return progress_page.html(results) if len(results) > 1 else _one(results[0].for_people())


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
