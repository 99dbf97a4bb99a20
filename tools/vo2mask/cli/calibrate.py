"""`vo2mask calibrate`: flow against a syringe, and gas against air and a known mixture."""

from collections.abc import Callable
from math import isfinite
from pathlib import Path
from typing import Any

import click

from vo2mask.analysis import options
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions, gases, guide, plateaus, storing, syringe
from vo2mask.calibration.outcome import Outcome
from vo2mask.cli import _guided, _options, _output
from vo2mask.cli._link import Link, link_options, say
from vo2mask.cli._quantity import QUANTITY
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.recording import Recording
from vo2mask.writer import Writer

_SYRINGE = (
    "Join the syringe to the mask so that pushing it sends air out through the tube, and draw it "
    "full. Mask and syringe must be dry and at room temperature."
)
_AIR = "Switch the mask on ten minutes ahead. Lay it in still, fresh air, away from faces."
_MIXTURE = "Let the mixture flow gently past the sensors, so that it keeps room air out."


@click.group()
def command() -> None:
    """Calibrate the mask. A result is stored only if it passes; a failure exits 1."""


def _shared_options(function: Callable[..., None]) -> Callable[..., None]:
    source = click.option(
        "--from",
        "source",
        type=click.Path(path_type=Path),
        metavar="PATH",
        help="Use a recording already made.",
    )
    store = click.option(
        "--store/--no-store",
        default=None,
        help="Store a pass on the mask.  [default: yes, but not with --from]",
    )
    function = _guided.out_option(_output.json_option(link_options(function)))
    return source(store(_options.pressure_option(_options.altitude_option(function))))


@command.command()
@click.option(
    "--litres", type=QUANTITY, default=3, show_default=True, help="The syringe's volume."
)
@_shared_options
def flow(
    link: Link,
    litres: float,
    source: Path | None,
    store: bool | None,
    out: Path | None,
    as_json: bool,
    **site: float | None,
) -> None:
    """Find the tube's Cd against Reynolds number from syringe strokes at three speeds."""
    options.check(syringe_l=litres, **site)
    if source:
        recording = _guided.recording_at(source)
    else:
        with Writer(source := _guided.folder(out, "calibrate-flow")) as writer:
            recording = _guided.step(
                link, writer, _SYRINGE, lambda live: guide.syringe(live, litres, **site)
            )
        store = store is not False
    result = syringe.calibrate(recording, litres, **site)
    if not as_json:
        _print_strokes(result)
    more = {"strokes": result.strokes}
    _conclude(link if store else None, result.outcome, recording, source, as_json, more)


@command.command()
@click.option("--o2-pct", type=QUANTITY, metavar="X", help="O2 in the known mixture.")
@click.option("--co2-pct", type=QUANTITY, metavar="Y", help="CO2 in the known mixture.")
@click.option(
    "--recalibrate-co2",
    "air_ppm",
    type=click.IntRange(400, 2000),
    metavar="PPM",
    help="Offer to set the SCD30 for good to this CO2 in the air: about 425 outdoors.",
)
@_shared_options
def gas(
    link: Link,
    o2_pct: float | None,
    co2_pct: float | None,
    air_ppm: int | None,
    source: Path | None,
    store: bool | None,
    out: Path | None,
    as_json: bool,
    **site: float | None,
) -> None:
    """Check the gas sensors in room air, and calibrate them with a known mixture."""
    options.check(mixture_o2_pct=o2_pct, mixture_co2_pct=co2_pct, **site)
    if air_ppm and (source or store is False):
        raise InputError("--recalibrate-co2 changes a live mask. Leave out --from and --no-store.")
    mixture, forced = gases.Mixture(o2_pct, co2_pct), False
    if source:
        recording = _guided.recording_at(source)
    else:
        with Writer(source := _guided.folder(out, "calibrate-gas")) as writer:
            recording, forced = _live_gas(link, writer, mixture, air_ppm, site)
        store = store is not False
    outcome = gases.calibrate(recording, mixture, co2_forced=forced, **site)
    more = {"co2_recalibrated": forced}
    _conclude(link if store else None, outcome, recording, source, as_json, more)


def _live_gas(
    link: Link,
    writer: Writer,
    mixture: gases.Mixture,
    air_ppm: int | None,
    site: dict[str, float | None],
) -> tuple[Recording, bool]:
    """The recording, and whether the SCD30 was recalibrated."""
    recording = _guided.step(link, writer, _AIR, lambda live: guide.room_air(live, **site))
    forced = bool(air_ppm and _force_co2(link, recording, air_ppm, site))
    if mixture and gases.calibrate(recording, gases.Mixture(), co2_forced=forced, **site).passed:
        recording = _guided.step(link, writer, _MIXTURE, guide.mixture)
    return recording, forced


def _force_co2(link: Link, heard: Recording, air_ppm: int, site: dict[str, float | None]) -> bool:
    air, _ = plateaus.air_and_mixture(heard)
    if air is None:
        return False
    # The SCD30 has no pressure compensation here, so it must be told what it ought to read.
    hpa = conditions.known_pressure(heard, **site)
    gain = heard.meta.calibration.co2_gain
    due = round(gain * air_ppm * (hpa - air.vapour_hpa) / physics.SEA_LEVEL_HPA)
    target = min(max(due, 400), 2000)
    say(f"The SCD30 reads {air.co2_ppm:.0f} ppm. In this air it should read {due}.")
    if target != due:
        say(f"The nearest that it accepts is {target}, which leaves it {target - due:+} ppm off.")
    if not click.confirm(f"Set it to {target} ppm? This cannot be undone", err=True):
        say("The SCD30 was left as it was.")
        return False
    link.session(lambda client: storing.force_co2(client, target, heard.meta, say))
    say("The SCD30 is recalibrated.")
    return True


def _print_strokes(result: syringe.FlowCalibration) -> None:
    errors: dict[str, list[str]] = {}
    for stroke in result.strokes:
        if isfinite(stroke["error_pct"]):
            errors.setdefault(stroke["speed"], []).append(f"{stroke['error_pct']:+z6.1f}")
    if errors:
        click.echo("Error of each stroke, in %")
        _output.print_rows((speed, "".join(cells)) for speed, cells in errors.items())


def _conclude(
    mask: Link | None,
    outcome: Outcome,
    recording: Recording,
    path: Path,
    as_json: bool,
    more: dict[str, Any],
) -> None:
    """Reports the outcome, and stores it on `mask` if there is one and every check passed."""
    settings = outcome.settings
    if not as_json:
        _guided.print_checks("Check", outcome.checks)
        _output.print_rows((name, str(value)) for name, value in settings.items())
        _output.print_warnings(outcome.warnings)
    stored = bool(mask and settings)
    if mask and settings:
        _store(mask, settings, recording, path)
    if as_json:
        _output.print_json({**outcome.summary(), "settings": settings, "stored": stored, **more})
    else:
        click.echo(f"{_verdict(outcome, stored)} The recording is {path}.")
    if not outcome.passed:
        raise click.exceptions.Exit(1)


def _store(mask: Link, settings: dict[str, Any], recording: Recording, path: Path) -> None:
    try:
        mask.session(lambda client: storing.store(client, settings, recording.meta))
    except InputError:
        raise
    except Vo2maskError as error:
        raise Vo2maskError(
            f'{error} To store this calibration, repeat the command with --from "{path}" --store.'
        ) from error


def _verdict(outcome: Outcome, stored: bool) -> str:
    if not outcome.passed:
        return "Failed. Nothing was stored."
    if stored:
        return "Passed, and stored on the mask."
    if outcome.settings:
        return "Passed. Nothing was stored: --store does that."
    return "Passed. Room air leaves nothing to store, since each test takes its own."
