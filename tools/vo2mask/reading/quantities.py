"""Which column of a cart's table holds each quantity, and in which unit."""

from dataclasses import dataclass

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading.header import Column, key_of, quoted
from vo2mask.reading.names import NOT_A_SUFFIX, PLAIN_PER_KG, QUANTITIES, spelling
from vo2mask.reading.preamble import stated_mass_kg, stpd_to_btps
from vo2mask.reading.table import Table, listed
from vo2mask.recording import Array

VO2, VCO2, VE, PER_KG = "vo2_ml_min", "vco2_ml_min", "ve_l_min", "vo2_ml_kg_min"
_GASES = {VO2: "vo2", VCO2: "vco2"}
_ADVISED = {
    VO2: [VO2, "vo2_l_min"],
    VCO2: [VCO2, "vco2_l_min"],
    "vt_l": ["vt_l", "vt_ml"],
    "load": ["speed_km_h", "speed_mph", "speed_m_s"],
}
_VE_PER_GAS = (0.012, 0.09)  # litres breathed for a mL of O2 or CO2
_RER = (0.4, 2.5)
_MASS_KG = (10, 300)
_LEAST_PER_KG = 1.5  # mL/kg/min, less than in sleep
_STEEPEST_PCT = 60
_FASTEST_KM_H = 80


@dataclass(frozen=True)
class Reading:
    """One way to read a column, in our unit. The lowest `rank` is the most certain."""

    column: Column
    values: Array
    rank: int
    place: int = 0  # of its name among the quantity's
    factor: float = 1.0


_OWN, _STATED, _STPD, _BARE, _SUFFIXED = range(5)


class Quantities:
    """`values` has each of QUANTITIES, NaN if the table lacks it. `used` names their columns."""

    def __init__(self, table: Table, mass_kg: float | None = None) -> None:
        self._table = table
        self._found: dict[str, Reading] = {}
        for name in QUANTITIES:
            if reading := self._choose(name):
                self._found[name] = reading
        self._find_per_kg()
        self._check_given()
        if VCO2 in self._found:
            self._found.pop("rer", None)
        self.columns = [reading.column for reading in self._found.values()]
        self.used = {name: reading.column.label for name, reading in self._found.items()}
        self.values = {name: self._values(name) for name in QUANTITIES}
        self._convert_ve()
        self.mass_kg = self._mass_kg()
        self._derive(mass_kg or self.mass_kg)
        self.values["hr_bpm"][self.values["hr_bpm"] <= 0] = np.nan  # carts write 0 for no strap
        self.values["grade_pct"][np.abs(self.values["grade_pct"]) > _STEEPEST_PCT] = np.nan

    def _check_given(self) -> None:
        for column in (*self._table.columns, *self._table.unwanted):
            if (
                column.given
                and not column.is_time
                and not any(_ways(n, column) for n in QUANTITIES)
            ):
                raise InputError(
                    f"--column does not know {quoted(column.given)}. Use time_s, time_min, "
                    f"{', '.join(' or '.join(_ADVISED.get(n, [n])) for n in QUANTITIES)}."
                )

    def _values(self, name: str) -> Array:
        found = self._found.get(name)
        return found.values if found else np.full(len(self._table), np.nan)

    def _choose(self, name: str) -> Reading | None:
        if self._is_unwanted(name):
            return None
        readings = self._readings(name)
        if given := [reading for reading in readings if reading.column.given]:
            readings = given
        filled = [r for r in readings if (r.values > 0).any()]
        fitting = [r for r in filled if self._fits(name, r)]
        if not fitting:
            self._explain(name, filled)
            level = name == "grade_pct"  # other columns of zeros stand for a missing sensor
            kept = [r for r in readings if level or (name == VO2 and r.rank <= _STATED)]
            return self._checked(name, kept[0]) if kept and not filled else None
        rank = min(reading.rank for reading in fitting)
        best = sorted((r for r in fitting if r.rank == rank), key=lambda reading: reading.place)
        chosen = self._one_of(name, best)
        if chosen.rank >= _BARE and (name in _GASES or chosen.column.keys[0] == "load"):
            unit = "W" if name not in _GASES else "mL/min" if chosen.factor == 1 else "L/min"
            text = f"the values of {chosen.column} show that it is in {unit}."
            self._table.warn("unit_inferred", text)
        return self._checked(name, chosen)

    def _is_unwanted(self, name: str) -> bool:
        return any(_ways(name, column) for column in self._table.unwanted)

    def _readings(self, name: str) -> list[Reading]:
        taken = [reading.column for reading in self._found.values()]
        return [
            Reading(column, self._numbers(column) * factor, rank, place, factor)
            for column in self._table.columns
            if column not in taken
            for factor, rank, place in _ways(name, column)
        ]

    def _numbers(self, column: Column) -> Array:
        return self._table.try_numbers(column, self._table.cells(column))

    def _fits(self, name: str, reading: Reading) -> bool:
        if not _within(reading.values, QUANTITIES[name].median):
            return False
        if name == "load":  # km/h, mph and m/s all look alike, and watts only at first
            fastest = float(np.nanquantile(reading.values, 0.95))
            return reading.rank < _BARE and fastest < _FASTEST_KM_H
        if name not in _GASES or reading.rank < _BARE:
            return True
        values = reading.values
        witnesses = [
            _within(ratio, limits)
            for ratio, limits in (
                (_ratio(self._values(VE), values), _VE_PER_GAS),
                (_ratio(values, self._other_gas(name)), _RER),
                (_ratio(values, self._values(PER_KG)), _MASS_KG),
            )
            if ratio.size
        ]
        if witnesses or reading.rank == _SUFFIXED:
            return any(witnesses)
        # Alone, the numbers must be too large or too small to be per kg.
        raw = self._numbers(reading.column)
        low, middle = np.quantile(raw[raw > 0], [0.1, 0.5])
        return bool(middle > QUANTITIES[PER_KG].median[1] or low < _LEAST_PER_KG)

    def _other_gas(self, name: str) -> Array:
        stated = (r.values for r in self._readings(VCO2) if r.rank <= _STATED and name == VO2)
        return next(stated, self._values(VO2))

    def _one_of(self, name: str, readings: list[Reading]) -> Reading:
        """Of equally certain columns: the first if they agree, or the one behind VO2 per kg."""
        first = readings[0]
        if all(_proportional(first.values, r.values, (0.99, 1.01)) for r in readings[1:]):
            return first
        doubt = f"the columns {listed(r.column for r in readings)} could each be {name}"
        if name != VO2:
            advice = f"The first was taken. {_advice(name)}"
            self._table.warn("column_inferred", f"{doubt}. {advice}")
            return first
        backed = [r for r in readings if _proportional(r.values, self._values(PER_KG), _MASS_KG)]
        if not backed or len(backed) == len(readings):
            raise InputError(f"{self._table.label}: {doubt}, and they differ. {_advice(name)}")
        return self._one_of(name, backed)

    def _checked(self, name: str, reading: Reading) -> Reading | None:
        """Text in a column that is not needed costs only that column."""
        try:
            self._table.numbers(reading.column)
        except InputError:
            if name == VO2 or name in (reading.column.name, reading.column.given):
                raise
            self._table.warn("column_left_out", f"{reading.column} holds text, and was left out.")
            return None
        return reading

    def _explain(self, name: str, unfit: list[Reading]) -> None:
        """Why columns that are named like this quantity were not taken for it."""
        stated = [r.column for r in unfit if r.rank <= _STPD and r.column.keys[0] != "load"]
        bare = [r.column for r in unfit if r.rank == _BARE and r.column.keys[0] != "load"]
        if stated:
            doubt = f"the values in {stated[0]} are too large or too small for that unit"
        elif bare and name not in (PER_KG, "rer"):
            doubt = f"{bare[0]} has no unit, and its values do not show one"
        else:
            return
        advice = _advice(name, (stated or bare)[0])
        if name == VO2 and (stated or PER_KG not in self._found):
            raise InputError(f"{self._table.label}: {doubt}. {advice}")
        self._table.warn("column_left_out", f"{doubt}, so it was left out. {advice}")

    def _find_per_kg(self) -> None:
        """A second column named VO2 that is the first over a body's mass."""
        vo2 = self._values(VO2)
        for column in dict.fromkeys(r.column for r in self._readings(VO2) if r.rank == _BARE):
            if _proportional(vo2, values := self._numbers(column), _MASS_KG):
                self._found.setdefault(PER_KG, Reading(column, values, _BARE))

    def _mass_kg(self) -> float | None:
        masses = _ratio(self.values[VO2], self.values[PER_KG])
        if masses.size and _within(masses, (5, 400)):
            return round(float(np.median(masses)), 1)
        return stated_mass_kg(self._table.preamble)

    def _convert_ve(self) -> None:
        """Parvo Medics gives VE as STPD, and the factor to BTPS above the table."""
        found = self._found.get(VE)
        if not found or "stpd" not in found.column.keys[0]:
            return
        if factor := stpd_to_btps(self._table.preamble):
            self.values[VE] = found.values * factor
            return
        self.values[VE] = np.full(len(self._table), np.nan)
        self.columns.remove(found.column)
        del self.used[VE]
        text = f"{found.column} was left out: the file has no factor from STPD to BTPS."
        self._table.warn("column_left_out", text)

    def _derive(self, mass_kg: float | None) -> None:
        """What the table lacks, but holds the two factors of."""
        values, used = self.values, self.used
        if VO2 not in used:
            if PER_KG not in used or not mass_kg:
                raise InputError(self._no_vo2())
            values[VO2], used[VO2] = values[PER_KG] * mass_kg, f"{used[PER_KG]} x {mass_kg:g} kg"
        for name, one, other in ((VCO2, "rer", VO2), (VE, "rf_per_min", "vt_l")):
            if name not in used and {one, other} <= set(used) and not self._is_unwanted(name):
                values[name] = values[one] * values[other]
                used[name] = f"{used[one]} x {used[other]}"

    def _no_vo2(self) -> str:
        label = self._table.label
        if PER_KG in self.used:
            return f"{label} has VO2 only per kg, and no body mass. Give it with --mass."
        return (
            f"{label} has no column that is clearly VO2 among {listed(self._table.numeric())}. "
            + _advice(VO2)
        )


def has_vo2(table: Table) -> bool:
    return any(_ways(name, column) for name in (VO2, PER_KG) for column in table.columns)


def _ways(name: str, column: Column) -> list[tuple[float, int, int]]:
    """The factor, rank and place of each way in which a column could hold a quantity."""
    quantity, key = QUANTITIES[name], spelling(column)
    if name != VE and ("stpd" if name == "vt_l" else "btps") in column.keys[0]:
        return []  # at other conditions, which differ by a fifth
    if column.keys[0] == key_of(name):
        return [(1.0, _OWN, 0)]
    if (name, key) == ("power_w", "load"):  # too large for our own `load`, which is a speed
        return [(1.0, _BARE, len(quantity.names))]
    if match := quantity.match(column) or (name == PER_KG and PLAIN_PER_KG.match(column)):
        place, factor = match
        if factor is None:
            return [(factor, _BARE, place) for factor in quantity.unstated or (1.0,)]
        stpd = name == VE and "stpd" in column.keys[0]
        return [(factor, _STPD if stpd else _STATED, place)]
    suffixed = name in _GASES and key.startswith(_GASES[name]) and "/" not in column.name[:6]
    if suffixed and not NOT_A_SUFFIX.search(key):
        return [(factor, _SUFFIXED, 0) for factor in quantity.unstated]
    return []


def _advice(name: str, column: Column | None = None) -> str:
    theirs = column.index + 1 if column else "NAME"
    ways = " or ".join(f"--column {ours}={theirs}" for ours in _ADVISED.get(name, [name]))
    return f"Say what the column holds with {ways}."


def _ratio(top: Array, bottom: Array) -> Array:
    both = (top > 1e-6) & (bottom > 1e-6)
    return top[both] / bottom[both]


def _within(values: Array, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= np.median(values[values > 0]) <= limits[1])


def _proportional(top: Array, bottom: Array, limits: tuple[float, float]) -> bool:
    """Whether one is the other times a factor within `limits`, apart from rounding."""
    if not (ratio := _ratio(top, bottom)).size:
        return False
    low, high = np.quantile(ratio, [0.15, 0.85])
    return _within(ratio, limits) and bool(high < 1.03 * low)
