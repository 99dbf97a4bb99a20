"""`vo2mask spirometry`: forced blows, live or from a file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

import click

from vo2mask.analysis import options
from vo2mask.cli import _guided, _instrument, _options, _output
from vo2mask.cli._link import Link, link_options, say
from vo2mask.cli._quantity import QUANTITY
from vo2mask.errors import InputError
from vo2mask.recording import Recording
from vo2mask.spirometry import source, trace, tubes
from vo2mask.spirometry.live import Coach
from vo2mask.spirometry.session import Session, analyze
from vo2mask.writer import Writer


@click.command()
@_instrument.path_argument
@click.option(
    "--tube",
    "profile",
    type=click.Choice(list(tubes.PROFILES)),
    help="One-way 40/20 mm, or two-way 25/20 mm.  [default: as set in the mask]",
)
@click.option("--inlet-mm", type=QUANTITY, metavar="MM", help="Your tube's width at the wide tap.")
@click.option("--throat-mm", type=QUANTITY, metavar="MM", help="Its width at the throat.")
@click.option(
    "--cd", type=QUANTITY, metavar="CD", help="Its discharge coefficient, breathing out."
)
@click.option("--cd-reverse", type=QUANTITY, metavar="CD", help="That of a two-way tube, in.")
@click.option(
    "--blows",
    type=click.IntRange(1, 20),
    default=8,
    show_default=True,
    help="Live: the most blows to ask for.",
)
@_options.column_option("flow_l_min=Sensor1")
@_options.pressure_option
@_options.altitude_option
@_instrument.out_option
@_output.json_option
@link_options
def command(
    link: Link,
    path: Path | None,
    blows: int,
    columns: dict[str, str],
    pressure_hpa: float | None,
    altitude_m: float | None,
    out: Path | None,
    as_json: bool,
    **tube: Any,
) -> None:
    """Measure PEF, FEV1 and FVC, live or from a file.

    PATH is a recording, or a CSV with time_s and flow_l_s (BTPS, exhalation positive). Without
    PATH, you are guided through blows on the mask.
    """
    air = {"pressure_hpa": pressure_hpa, "altitude_m": altitude_m}
    options.check(**air)
    fitted = partial(tubes.with_tube, **tube)

    def guide(writer: Writer) -> None:
        coach = Coach(writer, link.connector.now, say, fitted, **air)
        link.session(lambda client: coach.run(client, blows))

    path = path or _instrument.record(_guided.folder(out, "spirometry"), guide)
    found = source.load(path, columns)
    if isinstance(found, Recording):
        found = trace.from_recording(replace(found, meta=fitted(found.meta)), **air)
    elif any(value is not None for value in tube.values()):
        raise InputError(f"{path} already holds flow, so no tube applies. Leave the tube out.")
    session = analyze(found)
    summary = session.summary()
    _instrument.present(summary, _rows(session), lambda: _html(session), path, out, as_json)


def _html(session: Session) -> str:
    from vo2mask.spirometry.page import html  # --json does without Jinja

    return html(session)


def _rows(session: Session) -> Iterator[tuple[str, str]]:
    summary = session.summary()
    for label, key, unit in (
        ("PEF", "pef_l_s", "L/s"),
        ("FEV1", "fev1_l", f"L (grade {session.fev1.grade})"),
        ("FVC", "fvc_l", f"L (grade {session.fvc.grade})"),
        ("FEV1/FVC", "fev1_fvc", ""),
        ("FEF25-75", "fef25_75_l_s", "L/s"),
    ):
        value = summary[key]
        yield label, f"{value:.2f} {unit}".strip() if isfinite(value) else "not determined"
    for number, blow in enumerate(session.blows, 1):
        yield f"Blow {number}", blow.verdict
    if session.breaths:
        yield (
            "Tidal volume",
            f"{summary['tidal_volume_l']:.2f} L, median of {len(session.breaths)}",
        )
