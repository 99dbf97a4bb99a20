"""`vo2mask verify`: the three bench checks, beside the prototype's figures."""

from pathlib import Path

import click

from vo2mask.analysis import options
from vo2mask.calibration import bench, guide
from vo2mask.calibration.outcome import FORMAT, Outcome
from vo2mask.cli import _guided, _options, _output
from vo2mask.cli._link import Link, link_options, say
from vo2mask.errors import InputError
from vo2mask.writer import Writer


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(bench.CHECKS)))
@click.option(
    "--from",
    "source",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="A recording of the one check named, or the folder that a live run left.",
)
@_options.pressure_option
@_guided.out_option
@_output.json_option
@link_options
def command(
    link: Link,
    names: tuple[str, ...],
    source: Path | None,
    pressure_hpa: float | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Check a newly built mask in still air, in a sealed box and with breaths.

    Runs the checks named, or all three, which take up to 50 minutes. Exits 1 if one fails.
    """
    options.check(pressure_hpa=pressure_hpa)
    folder, outcomes = _guided.folder(out, "verify"), {}
    paths = _recorded(source, names) if source else dict.fromkeys(names or bench.CHECKS)
    writers = {name: Writer(folder / name) for name, path in paths.items() if not path}
    for name, path in paths.items():
        if path:
            recording = _guided.recording_at(path)
        else:
            with writers[name] as writer:
                recording = _guided.step(link, writer, *guide.BENCH[name])
        outcomes[name] = bench.judge(name, recording, pressure_hpa)
        if not as_json:
            _guided.print_checks(name.replace("-", " ").capitalize(), outcomes[name].checks)
    if writers:
        say(f"The recordings are in {folder}.")
    _conclude(outcomes, as_json)


def _recorded(source: Path, names: tuple[str, ...]) -> dict[str, Path]:
    if saved := [name for name in bench.CHECKS if (source / name).is_dir()]:
        return {name: source / name for name in names or saved}
    if len(names) != 1:
        raise InputError(
            f"Name the one check that {source} is a recording of: {', '.join(bench.CHECKS)}."
        )
    return {names[0]: source}


def _conclude(outcomes: dict[str, Outcome], as_json: bool) -> None:
    failed = [name for name, outcome in outcomes.items() if not outcome.passed]
    warnings = list(dict.fromkeys(n for outcome in outcomes.values() for n in outcome.warnings))
    if as_json:
        checks = [
            {"bench": name, **check.summary()}
            for name, outcome in outcomes.items()
            for check in outcome.checks
        ]
        _output.print_json(
            {"format": FORMAT, "passed": not failed, "checks": checks, "warnings": warnings}
        )
    else:
        _output.print_warnings(warnings)
        click.echo(f"Failed: {', '.join(failed)}." if failed else "Passed.")
    if failed:
        raise click.exceptions.Exit(1)
