"""Chooses the template and the plots for one test, or for several."""

from collections.abc import Sequence

from vo2mask.analysis import Result
from vo2mask.analysis.physiology import thresholds
from vo2mask.recording import Recording
from vo2mask.report import figures, page, panels, traces


def html(results: Sequence[Result]) -> str:
    if len(results) > 1:
        if all(result.source.started for result in results):
            results = sorted(results, key=lambda result: result.source.started or 0)
        return page.render(
            "progress.html",
            results=results,
            palette=figures.PALETTE,
            overlays=panels.overlays(results),
        )
    result = results[0]
    recording = result.source if isinstance(result.source, Recording) else None
    detailed = result.method != "uncorrected" and result.breaths.time_s.size
    return page.render(
        "test.html",
        result=result,
        summary=result.summary(),
        threshold_methods=thresholds.METHODS,
        meta=recording and recording.meta,
        nine=panels.nine(result) if detailed else [],
        breathing=traces.results(result) if recording else [],
        raw=traces.raw(recording) if recording else [],
    )
