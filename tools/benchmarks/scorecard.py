"""Prints measured figures beside their targets."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    label: str
    figure: str
    target: str = ""  # a row without one is only reported
    passed: bool = True


def at_most(label: str, value: float, limit: float, unit: str = "", decimals: int = 0) -> Row:
    figure, target = f"{value:.{decimals}f} {unit}", f"at most {limit:g} {unit}"
    return Row(label, figure.strip(), target.strip(), value <= limit)


def within(label: str, error_pct: float, limit: float) -> Row:
    return Row(label, f"{error_pct:+.2f} %", f"within {limit:g} %", abs(error_pct) <= limit)


Check = Callable[..., Iterable[Row]]


def chosen(*checks: Check) -> list[Check]:
    """Those that the command line names, or else all."""
    by_name = {check.__name__: check for check in checks}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no check '{unknown.pop()}'. Choose from: {', '.join(by_name)}.")
    return [by_name[name] for name in sys.argv[1:] or by_name]


def report(checks: Iterable[Check], *arguments: object) -> int:
    """Each check is headed by its docstring's first line. Returns the exit status."""
    missed = 0
    for check in checks:
        print(f"\n{(check.__doc__ or '').splitlines()[0]}", flush=True)
        for row in check(*arguments):
            verdict = "MISS" if not row.passed else "ok" if row.target else ""
            print(
                f"  {row.label:<46}{row.figure:<24}{row.target:<22}{verdict}".rstrip(), flush=True
            )
            missed += not row.passed
    return int(missed > 0)
