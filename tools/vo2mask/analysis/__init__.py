"""From a recording or a breath table to results. Plain functions over arrays, with no I/O."""

from vo2mask.analysis.pipeline import METHODS, analyze
from vo2mask.analysis.result import Result

__all__ = ["METHODS", "Result", "analyze"]
