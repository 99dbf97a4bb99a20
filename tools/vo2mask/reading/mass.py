"""The body mass, from a column or from the labels above or beside a cart's table.

Of those labels, only the mass, the unit of the height and one factor of Parvo's are read. The
rest of them, such as the name and the date of birth, never are.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vo2mask.reading.header import Column, Row, key_of
from vo2mask.reading.ratios import ratio, top, within
from vo2mask.reading.table import Table
from vo2mask.recording import Array

_WHOSE = "(?:body|korper|lichaams|kropps|subject|patient|athlete|participant)?"
_MASS = re.compile(
    rf"{_WHOSE}(?:weight|mass[ae]?|masa|wt|wgt|bw|bm|gewicht|poids|peso|vikt|vægt|vekt|waga|paino"
    r"|hmotnost|вес|体重)(?:corp\w{3,6}?)?(?:in)?(kgs?|lbs?|pounds)?"
)
_HEIGHT = re.compile(
    rf"{_WHOSE}(?:height|ht|stature|grosse|taille|talla|altura|altezza|lengte|langd)(?:cm|m|in)?"
)
_AMOUNT = re.compile(r"(\d{1,3}(?:[.,]\d{1,20})?) ?(kg|lbs?)?", re.I)
_KG_PER = {"kg": 1.0, "lb": 0.45359237}
_MASS_KG = (5, 400)
_INCHES = (36, 90)
_LIKELY = {"kg": (15, 200), "lb": (90, 450)}  # under 90 lb is a child, and far likelier kg
_MOST_ML_KG_MIN = 90
_AGREEMENT = 0.03


class Stated(NamedTuple):
    amount: float
    unit: str  # kg, lb, or empty
    column: Column | None = None


def body_mass(
    table: Table, vo2_ml_min: Array, per_kg: Array, given_kg: float | None
) -> tuple[float | None, Column | None]:
    """The file's own mass, and the column that states it if one does.

    The one behind VO2 per kg comes first, since the cart worked with it.
    """
    masses = ratio(vo2_ml_min, per_kg)
    implied = round(float(np.median(masses)), 1) if within(masses, _MASS_KG) else None
    stated = next(_stated(table, _MASS), None)
    stated_kg = stated and _in_kg(table, stated, implied or given_kg, top(vo2_ml_min))
    said, where = (given_kg, "--mass gives") if given_kg else (stated_kg, "it states")
    if implied and said and abs(said / implied - 1) > _AGREEMENT:
        used = given_kg or implied
        table.warn(
            "mass_mismatch",
            f"its VO2 per kg was worked out for {implied:g} kg, but {where} {said:g} kg. Figures "
            f"per kg use {used:g} kg. If that is wrong, give the true mass with --mass.",
        )
    return implied or stated_kg or None, stated.column if stated and stated_kg else None


def _in_kg(table: Table, stated: Stated, known_kg: float | None, peak: float) -> float | None:
    amount, what = stated.amount, stated.column or "the body mass"
    masses = {unit: round(amount * factor, 1) for unit, factor in _KG_PER.items()}
    if stated.unit:
        return masses[stated.unit] if _MASS_KG[0] <= masses[stated.unit] <= _MASS_KG[1] else None
    if known_kg:
        return min(masses.values(), key=lambda kg: abs(kg - known_kg))
    units = [unit for unit, (low, high) in _LIKELY.items() if low <= amount <= high]
    if height := next(_stated(table, _HEIGHT), None):
        unit = "lb" if _INCHES[0] <= height.amount <= _INCHES[1] else "kg"
        units = [unit] if unit == "lb" or unit in units else []
    units = [unit for unit in units if masses[unit] >= max(peak / _MOST_ML_KG_MIN, _MASS_KG[0])]
    if len(units) == 1:
        table.warn("unit_inferred", f"{what} has no unit, and was read as {amount:g} {units[0]}.")
        return masses[units[0]]
    text = (
        f"{what} is {amount:g} with no unit, so it was left out. Give it with --mass, in kg or lb."
    )
    table.warn("column_left_out", text)
    return None


def _stated(table: Table, name: re.Pattern[str]) -> Iterator[Stated]:
    """A unit may stand in the label, after the number or in the next cell."""
    for label, value, after in _labelled(table.preamble):
        if name.fullmatch(label) and (amount := _AMOUNT.fullmatch(value)):
            if number := float(amount[1].replace(",", ".")):
                beside = after if len(after) < 4 else ""
                yield Stated(number, _unit(label) or _unit(amount[2] or beside))
    for column in table.columns:
        if name.fullmatch(column.keys[0]):
            values = table.try_numbers(column, table.cells(column))
            values = values[(values > 0) & (values < 999)]
            if values.size and np.ptp(values) <= 0.02 * values[0]:
                yield Stated(float(values[0]), _unit(column.keys[0]), column)


def _unit(text: str) -> str:
    found = re.search("(kg)s?$|(lbs?|pounds)$", key_of(text))
    return "" if not found else "kg" if found[1] else "lb"


def stpd_to_btps(rows: Sequence[Row]) -> float | None:
    for label, value, _ in _labelled(rows):
        if label == "stpdtobtps" and (amount := _AMOUNT.fullmatch(value)):
            if 1 < (factor := float(amount[1].replace(",", "."))) < 3:
                return factor
    return None


def _labelled(rows: Sequence[Row]) -> Iterator[tuple[str, str, str]]:
    """The key of each filled cell, with the next two. `Weight: 70` counts as two cells."""
    for row in rows:
        cells = [text for cell in row for part in re.split("[:=]", cell) if (text := part.strip())]
        yield from zip(map(key_of, cells), cells[1:], [*cells[2:], ""], strict=False)
