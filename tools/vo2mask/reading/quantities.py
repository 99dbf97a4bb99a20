"""The columns of a breath table under the names and units that metabolic carts give them."""

import re
from dataclasses import dataclass

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading.header import Column, key_of
from vo2mask.reading.numbers import parse_numbers
from vo2mask.reading.table import Table, listed
from vo2mask.recording import Array


@dataclass(frozen=True)
class Quantity:
    """Names and units are keys. `units` holds the factor to ours."""

    names: tuple[str, ...]
    units: dict[str, float]
    median: tuple[float, float]  # of the positive values, in any real test
    unstated: tuple[str, ...] = ()  # the units that a bare name could have
    conditions: str = ""

    def factor(self, column: Column) -> float | None:
        """For a column that states both this quantity and a unit."""
        for key in column.keys:
            plain = re.sub(self.conditions, "", key)
            for name in self.names:
                if plain.startswith(name) and plain[len(name) :] in self.units:
                    return self.units[plain[len(name) :]]
        return None

    def is_bare(self, column: Column) -> bool:
        name = re.sub(r"\.\.\.\d+$", "", column.name)  # R numbers repeated names so
        return re.sub(self.conditions, "", key_of(name + column.unit)) in self.names

    def fits(self, values: Array) -> bool:
        positive = values[values > 0]
        return not len(positive) or self.median[0] <= float(np.median(positive)) <= self.median[1]


_GAS = {"mlmin": 1.0, "lmin": 1000.0}
_RATE = dict.fromkeys(("permin", "min", "1min", "bpm", "bmin", "brmin"), 1.0)
_SPEED = {"kmh": 1.0, "kph": 1.0, "mph": 1.609344, "ms": 3.6}
_PER_KG = dict.fromkeys(("mlkgmin", "mlminkg", "mlkgm"), 1.0)
QUANTITIES = {
    "ve_l_min": Quantity(("ve",), {"lmin": 1.0}, (1, 300), ("lmin",), "btps|stpd"),
    "vo2_ml_min": Quantity(("vo2", "vo2abs"), _GAS, (20, 9000), ("mlmin", "lmin"), "stpd"),
    "vco2_ml_min": Quantity(("vco2",), _GAS, (20, 9000), ("mlmin", "lmin"), "stpd"),
    "rf_per_min": Quantity(("rf", "rr", "bf"), _RATE, (2, 120), ("permin",)),
    "vt_l": Quantity(("vt", "vtex"), {"l": 1.0, "ml": 0.001}, (0.05, 8), ("l", "ml"), "btps"),
    "feo2_pct": Quantity(("feo2",), {"pct": 1.0}, (5, 100), ("pct",)),
    "feco2_pct": Quantity(("feco2",), {"pct": 1.0}, (0.2, 15), ("pct",)),
    "hr_bpm": Quantity(("hr", "heartrate"), _RATE, (25, 250), ("bpm",)),
    "power_w": Quantity(("power", "load", "load1", "work"), {"w": 1, "watt": 1}, (0, 3000), ()),
    "load": Quantity(("load", "speed"), _SPEED, (0, np.inf)),
    "grade_pct": Quantity(("grade",), {"pct": 1.0}, (0, 50), ("pct",)),
    "vo2_ml_kg_min": Quantity(("vo2", "vo2kg"), _PER_KG, (0.5, 110), (), "stpd"),
}
_VE_PER_GAS = (12, 90)  # litres breathed for a litre of O2 or CO2


def has_vo2(table: Table) -> bool:
    return any(column.keys[1].startswith("vo2") for column in table.columns)


def read_quantities(table: Table) -> dict[str, Array]:
    """Each of QUANTITIES in our unit, all NaN if the table lacks it."""
    found: dict[str, Array] = {}
    for name, quantity in QUANTITIES.items():
        values = _stated(table, name, quantity)
        if values is None:
            values = _unstated(table, name, quantity, found.get("ve_l_min"))
        if values is None and name == "vo2_ml_min":
            raise InputError(
                f"{table.label} has no column that is clearly VO2 in mL/min or L/min among "
                f"{listed(table.columns)}. Rename it vo2_ml_min or vo2_l_min."
            )
        found[name] = np.full(len(table), np.nan) if values is None else values
    return found


def _stated(table: Table, name: str, quantity: Quantity) -> Array | None:
    own = [column for column in table.columns if column.keys[0] == key_of(name)]
    column = table.only(own or [c for c in table.columns if quantity.factor(c)], name)
    if column is None:
        return None
    values = table.numbers(column) * (quantity.factor(column) or 1.0)
    if not quantity.fits(values):
        doubt = f"the values in {column} are too large or too small for that unit"
        if name == "vo2_ml_min":
            raise InputError(f"{table.label}: {doubt}. Correct the unit in the column's name.")
        table.warn("column_left_out", f"{doubt}, and were left out.")
        return np.full(len(table), np.nan)
    return _in_btps(table, column, values) if name == "ve_l_min" else values


def _unstated(table: Table, name: str, quantity: Quantity, ve: Array | None) -> Array | None:
    """A column without a unit is taken if just one column and one unit give a human value."""
    bare = [column for column in table.columns if quantity.is_bare(column)]
    bare = [column for column in bare if column.keys[0] != "load"]
    fitting = []
    for column in bare:
        raw = table.numbers(column)
        for unit in quantity.unstated if (raw > 0).any() else ():
            values = raw * quantity.units[unit]
            if quantity.fits(values) and (quantity.units is not _GAS or _is_gas(raw, values, ve)):
                fitting.append((column, values))
    if chosen := table.only([column for column, _ in fitting], name):
        if len(quantity.unstated) > 1:
            table.warn("unit_inferred", f"{chosen} has no unit. Its size shows it to be {name}.")
        return _in_btps(table, chosen, fitting[0][1]) if name == "ve_l_min" else fitting[0][1]
    if name != "vo2_ml_kg_min" and (unused := [c for c in bare if (table.numbers(c) > 0).any()]):
        table.warn("column_left_out", f"{listed(unused)} has no unit and was left out.")
    return None


def _is_gas(raw: Array, ml_min: Array, ve_l_min: Array | None) -> bool:
    """A figure per kg can pass for either unit. Ventilation tells them apart, or sheer size."""
    if ve_l_min is None or not (both := (ml_min > 1) & (ve_l_min > 0)).any():
        return bool(np.median(raw[raw > 0]) > QUANTITIES["vo2_ml_kg_min"].median[1])
    ratio = np.median(1000 * ve_l_min[both] / ml_min[both])
    return bool(_VE_PER_GAS[0] < ratio < _VE_PER_GAS[1])


def _in_btps(table: Table, column: Column, ve: Array) -> Array:
    """Parvo Medics gives VE as STPD, and the factor to BTPS above the table."""
    if "stpd" not in column.keys[0]:
        return ve
    for row in table.preamble:
        if len(row) > 1 and key_of(row[0]) == "stpdtobtps":
            factor = parse_numbers([row[1].replace(",", ".")], "", set())[0]
            if 1 < factor < 3:
                return ve * factor
    table.warn("column_left_out", f"{column} was left out: the file has no factor to BTPS.")
    return np.full(len(table), np.nan)
