"""`vo2mask calibrate`: flow, the O2 cell's warmth, the gas sensors, and lingering breath."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any

import click

from vo2mask.analysis import options
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import (
    bag,
    conditions,
    gases,
    guide,
    plateaus,
    printed,
    storing,
    syringe,
    warmth,
)
from vo2mask.calibration.outcome import Outcome
from vo2mask.cli import _calibrations, _guided, _options, _output, _readiness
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
_MIXTURE = (
    "Let the mixture flow gently through the mask, so that it keeps room air out. With a bag, "
    "hold its neck in the cushion and squeeze so slowly that it lasts four minutes. With a "
    "syringe, push one filling a minute, and refill it quickly. Nobody breathes the mixture."
)
_PUMPING = (
    "Make the mixture first. Purge the pump and its hose with a stroke of nitrogen or argon. Into "
    "a flat bag, pump that gas and then room air, always from stop to stop: {1} and {0} strokes. "
    "Close the bag, and knead it. "
)
_WARMTH = (
    "Switch the mask on ten minutes ahead, and lay it in still room air. Stand a closed, dry "
    "bottle of hot tap water in a closed box, to make its air about 12 °C warmer than the room. "
    "Use no flame and no heater. This takes 27 minutes."
)
_BAG = (
    "You need a bike or treadmill, a helper, and a clean, empty bag of at least 60 L. Warm up "
    "first, and then lay the mask in room air. This takes nine minutes."
)


@click.group()
def command() -> None:
    """Calibrate the mask. Each helps on its own and in any order: bag most, then gas, flow and
    warmth.

    A result is stored only if it passes; a failure exits 1.
    """


@dataclass
class _Run:
    """What every calibration is told, and what it does with its recording and its outcome."""

    link: Link
    source: Path | None
    store: bool | None
    out: Path | None
    as_json: bool
    calibrations: tuple[printed.Printed, ...]
    pressure_hpa: float | None
    altitude_m: float | None

    def __post_init__(self) -> None:
        options.check(**self.site)
        self.path = self.source or Path()

    @property
    def site(self) -> dict[str, Any]:
        return {"pressure_hpa": self.pressure_hpa, "altitude_m": self.altitude_m}

    def recording(self, kind: str, live: Callable[[Writer], Recording]) -> Recording:
        if self.source:
            return printed.applied(_guided.recording_at(self.source), self.calibrations)
        self.path = _guided.folder(self.out, f"calibrate-{kind}")
        with Writer(self.path) as writer:
            _readiness.check_mask(self.link, kind, self.calibrations, **self.site)
            return printed.applied(live(writer), self.calibrations)

    def guided(self, kind: str, setup: str, work: Callable[..., Awaitable[None]]) -> Recording:
        return self.recording(kind, lambda writer: _guided.step(self.link, writer, setup, work))

    def conclude(self, outcome: Outcome, recording: Recording, **more: Any) -> None:
        """Reports the outcome, and stores it if that is wanted and every check passed."""
        settings = outcome.settings
        if not self.as_json:
            _guided.print_checks("Check", outcome.checks)
            _output.print_rows(
                (name, f" {value}") for name, value in settings.items() if value is not None
            )
            _output.print_warnings(outcome.warnings)
        stored = bool(settings) and (not self.source if self.store is None else self.store)
        if stored:
            _store(self.link, settings, recording, self.path)
        if self.as_json:
            more |= {"settings": settings, "stored": stored, **printed.origin(recording.meta)}
            _output.print_json(outcome.summary() | more)
        else:
            click.echo(f"{_verdict(outcome, stored)} The recording is {self.path}.")
        if not outcome.passed:
            raise click.exceptions.Exit(1)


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
    function = _calibrations.option(function)
    return source(store(_options.pressure_option(_options.altitude_option(function))))


@command.command()
@click.option(
    "--litres", type=QUANTITY, default=3, show_default=True, help="The syringe's volume."
)
@_shared_options
def flow(link: Link, litres: float, **shared: Any) -> None:
    """Find the tube's Cd against Reynolds number from syringe strokes at three speeds."""
    options.check(syringe_l=litres)
    run = _Run(link, **shared)
    recording = run.guided("flow", _SYRINGE, partial(guide.syringe, litres=litres, **run.site))
    result = syringe.calibrate(recording, litres, **run.site)
    if not run.as_json:
        _print_strokes(result)
    run.conclude(result.outcome, recording, strokes=result.strokes)


@command.command("warmth")
@_shared_options
def warmth_command(link: Link, **shared: Any) -> None:
    """Find how the O2 cell follows its temperature, with a warm box."""
    run = _Run(link, **shared)
    recording = run.guided("warmth", _WARMTH, guide.warm_box)
    run.conclude(warmth.calibrate(recording, **run.site), recording)


@command.command("bag")
@click.option(
    "--mass-kg",
    type=QUANTITY,
    metavar="KG",
    help="The wearer's mass, by which later tests know who did it.  [default: the mask's]",
)
@_shared_options
def bag_command(link: Link, mass_kg: float | None, **shared: Any) -> None:
    """Compare what the sensors see live with the same breath, mixed in a bag."""
    options.check(mass_kg=mass_kg)
    run = _Run(link, **shared)

    def live(writer: Writer) -> Recording:
        _readiness.ask_health_questions()
        return _guided.step(link, writer, _BAG, guide.bag_run)

    recording = run.recording("bag", live)
    run.conclude(bag.calibrate(recording, mass_kg=mass_kg, **run.site), recording)


@command.command()
@click.option(
    "--strokes",
    metavar="AIR:INERT",
    help="The whole strokes of room air, and of nitrogen or argon, in a bag: usually 4:1.",
)
@click.option("--o2-pct", type=QUANTITY, metavar="X", help="Or: O2 on a bottle's certificate.")
@click.option("--co2-pct", type=QUANTITY, metavar="Y", help="CO2 on that certificate.")
@click.option("--air-l", type=QUANTITY, metavar="L", help="Or: the room air in the syringe.")
@click.option("--inert-l", type=QUANTITY, metavar="L", help="The nitrogen or argon added to it.")
@click.option(
    "--recalibrate-co2",
    "air_ppm",
    type=click.IntRange(400, 2000),
    metavar="PPM",
    help="Offer to set the SCD30 for good to this CO2 in the air: about 425 outdoors.",
)
@_shared_options
def gas(link: Link, air_ppm: int | None, **shared: Any) -> None:
    """Check the gas sensors in room air, and calibrate them with a known mixture."""
    names = "o2_pct", "co2_pct", "air_l", "inert_l", "strokes"
    mixture = _mixture(*(shared.pop(name) for name in names))
    run, forced = _Run(link, **shared), False
    if air_ppm and (run.source or run.store is False):
        raise InputError("--recalibrate-co2 changes a live mask. Leave out --from and --no-store.")

    def live(writer: Writer) -> Recording:
        nonlocal forced
        setup = _PUMPING.format(*mixture.strokes) + _AIR if mixture.strokes else _AIR
        heard = _guided.step(link, writer, setup, guide.room_air)
        forced = bool(air_ppm and _force_co2(link, heard, air_ppm, run.site))
        if (
            mixture
            and gases.calibrate(heard, gases.Mixture(), co2_forced=forced, **run.site).passed
        ):
            return _guided.step(link, writer, _MIXTURE, guide.mixture)
        return heard

    recording = run.recording("gas", live)
    outcome = gases.calibrate(recording, mixture, co2_forced=forced, **run.site)
    run.conclude(outcome, recording, co2_recalibrated=forced)


def _mixture(
    o2_pct: float | None,
    co2_pct: float | None,
    air_l: float | None,
    inert_l: float | None,
    strokes: str | None,
) -> gases.Mixture:
    options.check(mixture_co2_pct=co2_pct, air_l=air_l, inert_l=inert_l)
    ways = strokes is not None, air_l is not None, (o2_pct, co2_pct) != (None, None)
    if (air_l is None) != (inert_l is None) or sum(ways) > 1:
        raise InputError(
            "Describe the mixture in one way: --strokes for a bag's, --air-l and --inert-l "
            "together for a syringe's, or --o2-pct and --co2-pct for a bottle's."
        )
    counts = re.fullmatch(r" *([1-9][0-9]{0,2}) *[:+] *([1-9][0-9]{0,2}) *", strokes or "")
    if strokes is not None and not counts:
        raise InputError(
            "--strokes takes the whole strokes of air and then of inert gas, such as 4:1."
        )
    pumped = (int(counts[1]), int(counts[2])) if counts else None
    mixture = gases.Mixture(o2_pct, co2_pct, air_l, inert_l, pumped)
    options.check(mixture_o2_pct=mixture.dry_o2_pct(0))
    return mixture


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
