"""The ways in which a column's name says that it could hold a quantity."""

from dataclasses import dataclass

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading import loads, placeholders
from vo2mask.reading.affixes import tagged_sets
from vo2mask.reading.header import Column, key_of
from vo2mask.reading.names import NOT_A_SUFFIX, PLAIN_PER_KG, QUANTITIES, spelling
from vo2mask.reading.table import Table
from vo2mask.recording import Array

VO2, VCO2, VE, PER_KG = "vo2_ml_min", "vco2_ml_min", "ve_l_min", "vo2_ml_kg_min"
GASES = {VO2: "vo2", VCO2: "vco2"}
CO2_PER_KG = "vco2_ml_kg_min"
ADVISED = {
    VO2: [VO2, "vo2_l_min", PER_KG],
    VCO2: [VCO2, "vco2_l_min"],
    "vt_l": ["vt_l", "vt_ml"],
    "load": ["speed_km_h", "speed_mph", "speed_m_s"],
}
STEEPEST_PCT = 60


@dataclass(frozen=True)
class Reading:
    """One way to read a column, in our unit. The lowest `rank` is the most certain."""

    column: Column
    values: Array
    rank: int
    place: int = 0  # of its name among the quantity's
    factor: float = 1.0


OWN, STATED, STPD, BARE, SUFFIXED = range(5)


class Numbers:
    """A table's columns as numbers, each read once."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._cache: dict[Column, Array] = {}

    def written(self, column: Column) -> Array:
        if column not in self._cache:
            self._cache[column] = self._table.try_numbers(column, self._table.cells(column))
        return self._cache[column]

    def of(self, column: Column, name: str = VO2) -> Array:
        """Without the codes that stand for no reading of the quantity `name`."""
        values = self.written(column)
        codes = placeholders.find(values, is_load=name in (loads.POWER, loads.SPEED, loads.GRADE))
        if name == loads.GRADE:  # a treadmill may slope down
            codes &= np.abs(values) > STEEPEST_PCT
        return np.where(codes, np.nan, values)

    def is_readable(self, column: Column) -> bool:
        """A column that nothing needs must not get the file refused."""
        try:
            self.written(column)
        except InputError:
            return False
        return True


def has_vo2(table: Table) -> bool:
    plain = any(ways(name, column) for name in (VO2, PER_KG) for column in table.columns)
    return plain or bool(tagged_sets(table.columns))


def ways(name: str, column: Column) -> list[tuple[float, int, int]]:
    """The factor, rank and place of each way in which a column could hold a quantity."""
    quantity, key = QUANTITIES[name], spelling(column)
    if name != VE and ("stpd" if name == "vt_l" else "btps") in column.keys[0]:
        return []  # at other conditions, which differ by a fifth
    if column.keys[0] == key_of(name):
        return [(1.0, OWN, 0)]
    if (name, key) == ("power_w", "load"):  # too large for our own `load`, which is a speed
        return [(1.0, BARE, len(quantity.names))]
    if match := quantity.match(column) or (
        name in PLAIN_PER_KG and PLAIN_PER_KG[name].match(column)
    ):
        place, factor = match
        if factor is None:
            return [(factor, BARE, place) for factor in quantity.unstated or (1.0,)]
        stpd = name == VE and "stpd" in column.keys[0]
        return [(factor, STPD if stpd else STATED, place)]
    suffixed = name in GASES and key.startswith(GASES[name]) and "/" not in column.name[:6]
    if suffixed and not NOT_A_SUFFIX.search(key):
        return [(factor, SUFFIXED, 0) for factor in quantity.unstated]
    return []


def advice(name: str, column: Column | None = None) -> str:
    theirs = column.index + 1 if column else "NAME"
    ways = " or ".join(f"--column {ours}={theirs}" for ours in ADVISED.get(name, [name]))
    return f"Say what the column holds with {ways}."
