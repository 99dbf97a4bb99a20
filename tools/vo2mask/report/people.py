"""Whose test is whose: by name, or else by whether age, sex and mass can be one person's."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from vo2mask import athletes
from vo2mask.analysis import Result
from vo2mask.errors import Notice

DIFFERENT_PEOPLE = Notice(
    "different_people",
    "By age, sex or mass, the tests without a name cannot all be one person's, so no change is "
    "given between those that differ. Name each athlete when you record.",
)
_YEAR_S = 365.25 * 86400
_UNDATED_YEARS = 10  # as far apart as two tests are believed to be, if one has no date
_MASS_RATIO, _MASS_YEARS = 1.25, 1 / 12  # nobody in training changes this much so soon


def by_person(results: Sequence[Result]) -> list[list[Result]]:
    """One list for each name, in the order of the alphabet, and one for the tests without."""
    names = sorted({_name(result) for result in results}, key=lambda name: (not name, name))
    return [[result for result in results if _name(result) == name] for name in names]


def in_order(results: Sequence[Result]) -> list[Result]:
    """By date if all have one, or else as given."""
    if all(result.source.started for result in results):
        return sorted(results, key=lambda result: result.source.started or 0)
    return list(results)


def strangers(results: Sequence[Result]) -> list[frozenset[int]]:
    """For each test, the places of those that are another person's.

    Only tests with the same strangers can be compared. One that says too little to be told
    from either of two people has none, and so is compared with neither.
    """
    return [
        frozenset(n for n, other in enumerate(results) if not _one_person(result, other))
        for result in results
    ]


def warned(results: Sequence[Result]) -> list[Result]:
    """The results, with `different_people` on each unnamed test that conflicts with another."""
    unnamed = [result for result in results if not _name(result)]
    return [
        result
        if _name(result) or all(_one_person(result, other) for other in unnamed)
        else replace(result, warnings=(*result.warnings, DIFFERENT_PEOPLE))
        for result in results
    ]


def _name(result: Result) -> str:
    return athletes.identity(result.choices.athlete)


def _one_person(one: Result, other: Result) -> bool:
    """A name is believed, since the mask may have held the wearer before's age and sex."""
    if _name(one) or _name(other):
        return _name(one) == _name(other)
    if {one.choices.sex, other.choices.sex} >= {"male", "female"}:
        return False
    old, new = in_order([one, other])
    dates = old.source.started, new.source.started
    years = (dates[1] - dates[0]) / _YEAR_S if dates[0] and dates[1] else inf
    ratio = max(old.mass_kg / new.mass_kg, new.mass_kg / old.mass_kg)
    if years < _MASS_YEARS and ratio > _MASS_RATIO:
        return False
    if old.choices.age_years is None or new.choices.age_years is None:
        return True
    aged = new.choices.age_years - old.choices.age_years
    if years == inf:
        return abs(aged) <= _UNDATED_YEARS
    # An age that stands still was not kept up on the mask. A year either way is rounding.
    return -1 <= aged <= years + 1
