"""`vo2mask compare`: how well a mask agrees with a metabolic cart."""

from collections.abc import Iterator
from math import isfinite
from pathlib import Path

import click

from vo2mask.analysis import analyze
from vo2mask.cli import _calibrations, _options, _output
from vo2mask.cli._quantity import QUANTITY
from vo2mask.comparison import Comparison, compare
from vo2mask.comparison.agreement import QUANTITIES
from vo2mask.errors import InputError
from vo2mask.recording import Recording


@click.command()
@click.argument("mask", type=click.Path(path_type=Path))
@click.argument("cart", type=click.Path(path_type=Path))
@click.option(
    "--offset-s",
    type=QUANTITY,
    metavar="S",
    help="The cart's time minus the mask's.  [default: found from ventilation]",
)
@_options.pressure_option
@_options.altitude_option
@_calibrations.option
@_options.column_option()
@_options.test_option
@_options.out_option("compare.html", "with MASK; none with --json")
@_output.json_option
def command(
    mask: Path,
    cart: Path,
    offset_s: float | None,
    pressure_hpa: float | None,
    altitude_m: float | None,
    calibrations: tuple,
    columns: dict[str, str] | None,
    test: str | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Compare a mask recording with a cart's table of the same test.

    MASK is a recording or its breaths.csv. CART is a breath table or a cart's export, and
    --column and --test apply to it.
    """
    recording, table = _options.one_test(mask), _options.one_test(cart, columns, test)
    if isinstance(table, Recording):
        raise InputError(
            f"{cart} is a mask recording. Give the mask first, then the cart's table."
        )
    recording = _calibrations.applied(recording, calibrations)
    measured = analyze(recording, pressure_hpa=pressure_hpa, altitude_m=altitude_m)
    comparison = compare(measured, analyze(table), offset_s)
    if as_json:
        if out:
            _write(comparison, out)
        _output.print_json(comparison.summary())
        return
    click.echo(f"{recording.name} (mask) minus {table.name} (cart)")
    _output.print_rows(_rows(comparison))
    _output.print_warnings(comparison.warnings)
    click.echo(f"Report: {_write(comparison, out or (mask if mask.is_dir() else mask.parent))}")


def _write(comparison: Comparison, out: Path) -> Path:
    from vo2mask.comparison.page import write_page  # --json does without Jinja

    return write_page(comparison, out)


def _rows(comparison: Comparison) -> Iterator[tuple[str, str]]:
    for label, result in (("Mask's test", comparison.mask), ("Cart's test", comparison.cart)):
        yield from _output.verdict_rows(result.verdict, label)
    alignment = comparison.alignment
    how = f"found, r = {alignment.correlation:.2f}" if isfinite(alignment.correlation) else "given"
    yield "Offset", f"{alignment.offset_s:+.1f} s ({how})"
    if comparison.sound and isfinite(difference := comparison.vo2max_difference_pct):
        mask, cart = comparison.mask.peak.vo2_ml_min, comparison.cart.peak.vo2_ml_min
        yield "Highest VO2", f"{mask:.0f} against {cart:.0f} mL/min ({difference:+z.1f} %)"
    for name, agreement in comparison.agreements.items():
        (label, unit), spread = QUANTITIES[name], agreement.absolute
        text = "not determined"
        if spread.limits:
            form = "+z.1f" if unit == "L/min" else "+z.0f"
            text = (
                f"{spread.bias:{form}} {unit} ({agreement.percent.bias:+z.1f} %), 95 % limits "
                f"{spread.limits[0]:{form}} to {spread.limits[1]:{form}}"
            )
        yield f"{label} bias", f"{text}, {agreement.pairs} window{'s' * (agreement.pairs != 1)}"
    if comparison.cart.breaths.columns:
        yield from comparison.cart.breaths.columns.rows()
