"""A mask's results against a metabolic cart's, from the same test."""

from vo2mask.comparison.agreement import Comparison, compare

__all__ = ["Comparison", "compare"]
