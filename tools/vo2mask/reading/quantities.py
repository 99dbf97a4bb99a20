"""Which column of a cart's table holds each quantity, and in which unit."""

import numpy as np

from vo2mask.errors import InputError
from vo2mask.reading import loads, placeholders
from vo2mask.reading.candidates import (
    ADVISED,
    BARE,
    CO2_PER_KG,
    GASES,
    PER_KG,
    STATED,
    STEEPEST_PCT,
    STPD,
    SUFFIXED,
    VCO2,
    VE,
    VO2,
    Numbers,
    Reading,
    advice,
    ways,
)
from vo2mask.reading.header import quoted
from vo2mask.reading.mass import body_mass, stpd_to_btps
from vo2mask.reading.names import QUANTITIES
from vo2mask.reading.ratios import proportional, ratio, top, within
from vo2mask.reading.table import Table, listed
from vo2mask.recording import Array

_VE_PER_GAS = (0.012, 0.09)  # litres breathed for a mL of O2 or CO2
_VE_PER_GAS_PER_KG = (0.4, 9.0)
_RER = (0.4, 2.5)
_MASS_KG = (10, 300)
_LEAST_PER_KG = 1.5  # mL/kg/min, less than in sleep
_PEAK_PER_KG = (9, 110)  # more than anyone's L/min, and less than anyone's mL/min
_FASTEST_KM_H = 80


class Quantities:
    """`values` has each of QUANTITIES, NaN if the table lacks it. `used` names their columns.

    `lost` marks the rows whose VO2 was a placeholder.
    """

    def __init__(self, table: Table, mass_kg: float | None = None) -> None:
        self._table = table
        self._found: dict[str, Reading] = {}
        self._unfit: dict[str, list[Reading]] = {}
        self._numbers = Numbers(table)
        for name in QUANTITIES:
            if reading := self._choose(name):
                self._found[name] = reading
        self._find_per_kg()
        self._check_given()
        if VO2 not in self._found:
            self._explain(VO2)
        if self._found.keys() & {VCO2, CO2_PER_KG}:
            self._found.pop("rer", None)
        self.mass_kg, stating = body_mass(table, self._values(VO2), self._values(PER_KG), mass_kg)
        self._find_loads(mass_kg or self.mass_kg)
        for name in list(self._unfit):
            self._explain(name)
        self.columns = [reading.column for reading in self._found.values()]
        self.used = {name: reading.column.label for name, reading in self._found.items()}
        if stating:
            self.columns.append(stating)
            self.used["mass_kg"] = stating.label
        self.values = {name: self._values(name) for name in QUANTITIES}
        self.lost = self._report_codes()
        self._convert_ve()
        self._derive(mass_kg or self.mass_kg)
        pulse = self.values["hr_bpm"]
        pulse[(pulse <= 0) | (pulse == 255)] = np.nan  # what carts write for no strap
        self.values["grade_pct"][np.abs(self.values["grade_pct"]) > STEEPEST_PCT] = np.nan

    def _check_given(self) -> None:
        for column in (*self._table.columns, *self._table.unwanted):
            if (
                column.given
                and not column.is_time
                and column.given not in ("mass_kg", "mass_lb")
                and not any(ways(n, column) for n in QUANTITIES)
            ):
                raise InputError(
                    f"--column does not know {quoted(column.given)}. Use time_s, time_min, "
                    f"{', '.join(' or '.join(ADVISED.get(n, [n])) for n in QUANTITIES)}."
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
            self._unfit[name] = filled
            level = name == "grade_pct"  # other columns of zeros stand for a missing sensor
            kept = [r for r in readings if level or (name == VO2 and r.rank <= STATED)]
            return self._checked(name, kept[0]) if kept and not filled else None
        rank = min(reading.rank for reading in fitting)
        best = sorted((r for r in fitting if r.rank == rank), key=lambda reading: reading.place)
        chosen = self._one_of(name, best)
        if chosen.rank >= BARE and (name in GASES or chosen.column.keys[0] == "load"):
            unit = "W" if name not in GASES else "mL/min" if chosen.factor == 1 else "L/min"
            text = f"the values of {chosen.column} show that it is in {unit}."
            self._table.warn("unit_inferred", text)
        return self._checked(name, chosen)

    def _is_unwanted(self, name: str) -> bool:
        return any(ways(name, column) for column in self._table.unwanted)

    def _readings(self, name: str) -> list[Reading]:
        taken = [reading.column for reading in self._found.values()]
        return [
            Reading(column, self._numbers.of(column, name) * factor, rank, place, factor)
            for column in self._table.columns
            if column not in taken
            for factor, rank, place in ways(name, column)
        ]

    def _report_codes(self) -> placeholders.Mask:
        codes = {
            name: np.isnan(reading.values) & np.isfinite(self._numbers.written(reading.column))
            for name, reading in self._found.items()
        }
        counts = {str(self._found[name].column): int(codes[name].sum()) for name in codes}
        placeholders.report(self._table, counts)
        return codes.get(VO2, codes.get(PER_KG, np.zeros(len(self._table), bool)))

    def _fits(self, name: str, reading: Reading) -> bool:
        if not within(reading.values, QUANTITIES[name].median):
            return False
        if name == "load":  # km/h, mph and m/s all look alike, and watts only at first
            return reading.rank < BARE and top(reading.values) < _FASTEST_KM_H
        if name == VO2 and reading.column.given and self._is_per_kg(reading.values):
            return False
        if name not in GASES or reading.rank < BARE:
            return True
        values = reading.values
        witnesses = [
            within(ratios, limits)
            for ratios, limits in (
                (ratio(self._values(VE), values), _VE_PER_GAS),
                (ratio(values, self._other_gas(name)), _RER),
                (ratio(values, self._values(PER_KG)), _MASS_KG),
            )
            if ratios.size
        ]
        if witnesses or reading.rank == SUFFIXED:
            return any(witnesses)
        # Alone, the numbers must be too large or too small to be per kg.
        raw = self._numbers.of(reading.column)
        low, middle = np.quantile(raw[raw > 0], [0.1, 0.5])
        small = low < _LEAST_PER_KG and top(raw) < _PEAK_PER_KG[0]
        return bool(middle > QUANTITIES[PER_KG].median[1] or small)

    def _is_per_kg(self, vo2: Array) -> bool:
        if (litres := ratio(self._values(VE), vo2)).size:
            return within(litres, _VE_PER_GAS_PER_KG) and top(vo2) < _PEAK_PER_KG[1]
        return _PEAK_PER_KG[0] < top(vo2) < _PEAK_PER_KG[1]

    def _other_gas(self, name: str) -> Array:
        stated = (r.values for r in self._readings(VCO2) if r.rank <= STATED and name == VO2)
        return next(stated, self._values(VO2))

    def _one_of(self, name: str, readings: list[Reading]) -> Reading:
        """Of equally certain columns: the first if they agree, or the one behind VO2 per kg."""
        first = readings[0]
        if all(proportional(first.values, r.values, (0.99, 1.01)) for r in readings[1:]):
            return first
        for vo2 in (c for c in self._table.columns if c.given and ways(VO2, c)):
            twins = [column for column in self._table.columns if column.name == vo2.name]
            if len(twins) == len(readings):  # each person has a set, and one was chosen
                return readings[twins.index(vo2)]
        doubt = f"the columns {listed(r.column for r in readings)} could each be {name}"
        if name != VO2:
            self._table.warn("column_inferred", f"{doubt}. The first was taken. {advice(name)}")
            return first
        backed = [r for r in readings if proportional(r.values, self._values(PER_KG), _MASS_KG)]
        if not backed or len(backed) == len(readings):
            doubt += ", and they differ, as those of several people would"
            raise InputError(f"{self._table.label}: {doubt}. {advice(name)}")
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

    def _explain(self, name: str) -> None:
        """Why columns that are named like this quantity were not taken for it."""
        taken = [reading.column for reading in self._found.values()]
        unfit = [reading for reading in self._unfit.pop(name, []) if reading.column not in taken]
        stated = [r.column for r in unfit if r.rank <= STPD and r.column.keys[0] != "load"]
        bare = [r.column for r in unfit if r.rank == BARE and r.column.keys[0] != "load"]
        if stated:
            doubt = f"the values in {stated[0]} are too large or too small for that unit"
        elif bare and name not in (PER_KG, CO2_PER_KG, "rer"):
            doubt = f"{bare[0]} has no unit, and its values do not show one"
        else:
            return
        remedy = advice(name, (stated or bare)[0])
        if name == VO2 and (stated or PER_KG not in self._found):
            raise InputError(f"{self._table.label}: {doubt}. {remedy}")
        self._table.warn("column_left_out", f"{doubt}, so it was left out. {remedy}")

    def _find_per_kg(self) -> None:
        """Columns named plainly VO2 or VCO2, whose values show that they are per kg."""
        vo2 = self._values(VO2)
        bare = {
            name: {
                r.column: self._numbers.of(r.column)
                for r in self._readings(name)
                if r.rank == BARE
            }
            for name in GASES
        }
        for column, values in bare[VO2].items() if not self._is_unwanted(PER_KG) else ():
            if PER_KG in self._found:
                break
            if VO2 not in self._found and self._is_per_kg(values):
                text = f"the values of {column} show that it is in mL/kg/min."
                self._table.warn("unit_inferred", text)
            elif not proportional(vo2, values, _MASS_KG):
                continue
            self._found[PER_KG] = Reading(column, values, BARE)
        for column, values in bare[VCO2].items() if VCO2 not in self._found else ():
            if within(ratio(values, self._values(PER_KG)), _RER):
                self._found.setdefault(CO2_PER_KG, Reading(column, values, BARE))

    def _find_loads(self, mass_kg: float | None) -> None:
        """Those whose names and units leave open what they are."""
        taken = [reading.column for reading in self._found.values()]
        columns = [c for c in self._table.numeric() if c not in taken and not c.is_time]
        if self._found.keys() & {loads.POWER, loads.SPEED}:  # which spares reading them all
            columns = list(filter(loads.is_like_grade, columns))
        spare = {
            c: self._numbers.of(c, loads.POWER) for c in columns if self._numbers.is_readable(c)
        }
        vo2 = self._values(VO2) if VO2 in self._found else self._values(PER_KG) * (mass_kg or 0)
        known = {name: reading.values for name, reading in self._found.items()}
        for name, column, factor, unit in loads.settle(spare, known, vo2, mass_kg):
            if self._is_unwanted(name):
                continue
            reading = Reading(column, self._numbers.of(column, name) * factor, BARE)
            if unit:
                self._found[name] = reading
                self._table.warn(
                    "unit_inferred", f"the values of {column} show that it is in {unit}."
                )
            else:
                self._unfit[name] = [*self._unfit.get(name, []), reading]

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
        if VCO2 not in used and CO2_PER_KG in used and not self._is_unwanted(VCO2):
            if kg := mass_kg if VO2 not in self._found else self.mass_kg or mass_kg:
                values[VCO2], used[VCO2] = (
                    values[CO2_PER_KG] * kg,
                    f"{used[CO2_PER_KG]} x {kg:g} kg",
                )
        for name, one, other in ((VCO2, "rer", VO2), (VE, "rf_per_min", "vt_l")):
            if name not in used and {one, other} <= set(used) and not self._is_unwanted(name):
                values[name] = values[one] * values[other]
                used[name] = f"{used[one]} x {used[other]}"

    def _no_vo2(self) -> str:
        label = self._table.label
        if PER_KG in self.used:
            return (
                f"{label} has VO2 only per kg, and no body mass. "
                "Give the mass that it was worked out for, with --mass."
            )
        return (
            f"{label} has no column that is clearly VO2 among {listed(self._table.numeric())}. "
            + advice(VO2)
        )
