"""What a calibration or a bench check comes to: figures against limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from vo2mask.errors import Notice

FORMAT = 1


@dataclass(frozen=True)
class Check:
    """A figure that could not be determined is NaN, and fails."""

    code: str
    label: str
    value: float
    unit: str
    low: float = -inf
    high: float = inf
    digits: int = 0
    remedy: str = ""
    prototype: str | None = None  # what the C++ prototype measured

    @property
    def passed(self) -> bool:
        return bool(self.low <= self.value <= self.high)

    def summary(self) -> dict[str, Any]:
        names = ("code", "label", "value", "unit", "low", "high", "prototype", "passed")
        remedy = None if self.passed else self.remedy
        return {name: getattr(self, name) for name in names} | {"remedy": remedy}


@dataclass(frozen=True)
class Outcome:
    checks: tuple[Check, ...]
    found: Mapping[str, Any] = field(default_factory=dict)  # by the name of the mask's setting
    warnings: tuple[Notice, ...] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def settings(self) -> dict[str, Any]:
        """What may be stored: nothing, unless every check passed."""
        return dict(self.found) if self.passed else {}

    def summary(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "passed": self.passed,
            "checks": [check.summary() for check in self.checks],
            "warnings": self.warnings,
        }
