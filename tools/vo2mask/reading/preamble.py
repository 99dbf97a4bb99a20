"""The two facts that we take from the labels above or beside a cart's table.

The rest of them, such as the name and the date of birth, is never read.
"""

import re
from collections.abc import Iterator, Sequence

from vo2mask.reading.header import Row, key_of

_MASS = re.compile(
    r"(?:body|korper)?(?:weight|mass|gewicht|poids|peso|vikt|vægt|vekt|waga|paino)(kg|lbs?)?"
)
_AMOUNT = re.compile(r"(\d{1,3}(?:[.,]\d{1,20})?) ?(kg|lbs?)?", re.I)
_KG_PER_LB = 0.45359237


def stated_mass_kg(rows: Sequence[Row]) -> float | None:
    """Only with a unit, which may stand in the label, after the number or in the next cell."""
    for label, value, after in _labelled(rows):
        if (named := _MASS.fullmatch(label)) and (amount := _AMOUNT.fullmatch(value)):
            unit = key_of(named[1] or amount[2] or after)
            factor = {"kg": 1, "lb": _KG_PER_LB, "lbs": _KG_PER_LB}.get(unit, 0)
            if 5 <= (mass_kg := float(amount[1].replace(",", ".")) * factor) <= 400:
                return round(mass_kg, 1)
    return None


def stpd_to_btps(rows: Sequence[Row]) -> float | None:
    for label, value, _ in _labelled(rows):
        if label == "stpdtobtps" and (amount := _AMOUNT.fullmatch(value)):
            if 1 < (factor := float(amount[1].replace(",", "."))) < 3:
                return factor
    return None


def _labelled(rows: Sequence[Row]) -> Iterator[tuple[str, str, str]]:
    """The key of each filled cell, with the next two."""
    for row in rows:
        cells = [text for cell in row if (text := cell.strip())]
        yield from zip(map(key_of, cells), cells[1:], [*cells[2:], ""], strict=False)
