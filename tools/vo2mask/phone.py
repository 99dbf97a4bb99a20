"""What the phone page's worker calls under Pyodide: `vo2mask analyze`, with JSON in and out."""

import contextlib
import importlib
import json
from pathlib import Path
from typing import Any

from vo2mask import units
from vo2mask.analysis import Result, analyze
from vo2mask.analysis.physiology import edits
from vo2mask.errors import InputError
from vo2mask.reading import read
from vo2mask.report import page, people, progress_html, report_html

_WORDS = ("athlete", "sex", "mode")
_TIMES = ("start_s", "end_s")
_FOR_ONE_TEST = ("vt1_ml_min", "vt2_ml_min", *_TIMES)
_LOADED_LATE = ("vo2mask.analysis.exchange.corrected", "numpy.ma")


def _value(name: str, typed: str) -> str | float:
    if name in _WORDS:
        return typed
    return edits.seconds(typed) if name in _TIMES else units.parse(typed, name)


def _columns(typed: str) -> dict[str, str]:
    """What `--column` takes, with a semicolon between two."""
    pairs = [pair.partition("=") for pair in typed.split(";") if pair.strip()]
    if not all(sign for _, sign, _ in pairs):
        raise InputError("Write a column as our name, =, and the file's, as in vo2_l_min=Oxygen.")
    return {ours.strip(): theirs.strip() for ours, _, theirs in pairs}


def _results(folder: str, typed: dict[str, str]) -> list[Result]:
    columns = _columns(typed.pop("columns", ""))
    test = typed.pop("test", "") or None
    options: dict[str, Any] = {name: _value(name, text) for name, text in typed.items() if text}
    with contextlib.chdir(folder):  # so that a message names a file as the user knows it
        paths = sorted(Path().iterdir())
        sources = read(*paths, columns=columns, mass_kg=options.get("mass_kg"), test=test)
    if len(sources) > 1 and options.keys() & _FOR_ONE_TEST:
        raise InputError("The thresholds, the start and the end are for a single test.")
    return [analyze(source, **options) for source in sources]


def warm_up() -> None:
    """Called while the test still runs, so that the first report need not load or compile."""
    for name in _LOADED_LATE:
        importlib.import_module(name)
    page.compile_templates()


def answer(request: str) -> str:
    """Takes `inputs`, each a `folder` of files and the `options` of `analyze` as they were typed.

    Gives the `html` of one test's report, with its `summary`, or else of a progress page. The
    latter is also made for a single test if the request has `progress`. `refused` holds the
    message for whatever was left out, and there is no `html` if everything was.
    """
    asked = json.loads(request)
    results: list[Result] = []
    refused = []
    for each in asked["inputs"]:
        try:
            results += _results(each["folder"], each["options"])
        except InputError as error:
            refused.append(str(error))
    results, *others = people.by_person(people.warned(results)) or [[]]
    if others:
        name = results[0].choices.athlete
        refused.append(f"Only the tests of {name} are shown. Open each athlete's files apart.")
    reply: dict[str, Any] = {"refused": refused}
    if len(results) == 1 and not asked.get("progress"):
        reply["html"] = report_html(results[0])
        reply["summary"] = json.dumps(results[0].summary(), indent=2) + "\n"
    elif results:
        reply["html"] = progress_html(results)
    return json.dumps(reply)
