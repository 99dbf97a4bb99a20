"""What a column's values show: placeholders, loads and masses with no unit, and VO2 per kg."""

import numpy as np
import pytest
from pytest import approx

from host_tests.tools.reading.ramp import (
    HR,
    KG,
    KM_H,
    PLAIN,
    TIME_S,
    VCO2,
    VE,
    VO2,
    WATTS,
    assert_the_ramp,
    read_one,
    table_of,
)
from host_tests.tools.reading.samples import codes
from vo2mask.analysis import analyze
from vo2mask.errors import InputError

GAPS = (TIME_S % 90 >= 60) & (TIME_S % 90 < 72) & (TIME_S < 600)
CODES = [0, -1, 255, 999, -999, 9999, 65535]
GASES = list(PLAIN)[1:]


def lacking(rows, code, columns, names):
    return columns | {name: np.where(rows, code, columns[name]) for name in names}


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("litres", [False, True])
def test_rows_of_placeholders_change_neither_peak_nor_energy(tmp_path, code, litres):
    columns = {"t": TIME_S, "VO2": VO2 / 1000, "VCO2": VCO2 / 1000, "VE": VE} if litres else PLAIN
    table = read_one(tmp_path, lacking(GAPS, code, columns, list(columns)[1:]) | {"HR": HR})
    for values in (table.vo2_ml_min, table.vco2_ml_min, table.ve_l_min):
        assert np.isnan(values).tolist() == GAPS.tolist()
    assert table.hr_bpm.tolist() == HR.tolist()
    assert "placeholders" in codes(table) and "many_dropouts" not in codes(table)
    found, clean = analyze(table), analyze(read_one(tmp_path, PLAIN))
    assert found.peak.vo2_ml_min == approx(clean.peak.vo2_ml_min, rel=0.02)
    assert found.energy.kcal == approx(clean.energy.kcal, rel=0.02)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize(
    ("name", "field"),
    [("VO2 (mL/min)", "vo2_ml_min"), ("VCO2 (mL/min)", "vco2_ml_min"), ("VE (L/min)", "ve_l_min")]
    + [("Puls", "hr_bpm"), ("Power", "power_w")],
)
def test_placeholders_in_one_column(tmp_path, code, name, field):
    table = read_one(tmp_path, lacking(GAPS, code, PLAIN | {"Puls": HR, "Power": WATTS}, [name]))
    is_a_pause = (field, code) == ("power_w", 0)
    assert np.isnan(getattr(table, field))[GAPS].tolist() == [not is_a_pause] * GAPS.sum()
    assert np.isfinite(getattr(table, field))[~GAPS].all()


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("Power", "power_w", np.where((TIME_S > 99) & (TIME_S < 500), 255, 50)),
        ("Power", "power_w", np.where(TIME_S % 120 < 30, 255, 99)),
        ("Power", "power_w", WATTS),
        ("HR", "hr_bpm", HR),
        ("Grade", "grade_pct", np.where(TIME_S < 200, -1, 2)),
        ("VO2 (mL/min)", "vo2_ml_min", np.resize([255, 230, 290, 255, 310, 200, 270], 200)),
        ("VO2 (mL/min)", "vo2_ml_min", np.where(TIME_S == 300, 999, VO2)),
        ("VO2 (mL/min)", "vo2_ml_min", np.where(TIME_S == 300, 0, VO2)),
    ],
)
def test_readings_that_look_like_placeholders_stay(tmp_path, name, field, values):
    table = read_one(tmp_path, PLAIN | {name: values})
    assert (getattr(table, field).tolist(), codes(table)) == (values.tolist(), [])


@pytest.mark.parametrize("lost", [(TIME_S > 470) & (TIME_S % 12 > 0), TIME_S > 480])
def test_a_drop_out_at_the_peak_is_a_doubt(tmp_path, lost):
    table = read_one(tmp_path, lacking(lost, 0, PLAIN, GASES) | {"HR": HR})
    assert "many_dropouts" in codes(table)


@pytest.mark.parametrize(
    "name",
    ["WorkLoad", "Work", "work_load", "Belastung", "Charge", "Carga", "P", "Bike Load", "Pwr"]
    + ["Kuormitus", "Нагрузка", "Rulle (W)"],
)
def test_watts_are_known_by_what_they_cost(tmp_path, name):
    table = read_one(tmp_path, PLAIN | {"HR": HR, name: WATTS})
    assert (table.power_w.tolist(), codes(table)) == (WATTS.tolist(), ["unit_inferred"])


@pytest.mark.parametrize(
    "values",
    [HR, np.arange(200) * 1.3, np.round(VO2 / 12), np.round(VO2 / 11 - 40), 110 + HR / 2, 90]
    + [np.cumsum(VO2) / 1200],
)
def test_other_columns_are_not_taken_for_watts(tmp_path, values):
    table = read_one(tmp_path, PLAIN | {"Foo": values})
    assert np.isnan(table.power_w).all() and not table.warnings


def test_measured_watts_under_an_unknown_name_are_pointed_out(tmp_path):
    table = read_one(tmp_path, PLAIN | {"Foo": WATTS + np.resize([9, -12, 3], 200)})
    assert np.isnan(table.power_w).all() and "--column power_w=5" in table.warnings[0].message


@pytest.mark.parametrize("values", [WATTS * 6.12, WATTS // 50, np.cumsum(WATTS) * 0.003])
def test_a_load_that_is_not_in_watts_is_left_out_aloud(tmp_path, values):
    table = read_one(tmp_path, PLAIN | {"Work": values})
    assert np.isnan([table.power_w, table.load]).all() and codes(table) == ["column_left_out"]
    assert "--column power_w=5" in table.warnings[0].message


@pytest.mark.parametrize("km_h", [1, 1.609344, 3.6, 0.06])
@pytest.mark.parametrize(
    "names", [("TM SPD", "TM ELV"), ("Vitesse", "Pente"), ("Velocity", "Slope")]
)
def test_a_speed_is_known_by_what_it_costs(tmp_path, km_h, names):
    speed, grade = names
    table = read_one(tmp_path, PLAIN | {speed: KM_H / km_h, grade: 1, "VO2/kg": VO2 / KG})
    assert table.load == approx(KM_H, rel=1e-4) and table.grade_pct.tolist() == [1] * 200


@pytest.mark.parametrize("beside", [{"VO2/kg": VO2 / KG}, {"Grade": 1}])
def test_miles_cannot_be_told_without_the_grade_and_the_mass(tmp_path, beside):
    table = read_one(tmp_path, PLAIN | {"Speed": KM_H / 1.609344} | beside)
    assert np.isnan(table.load).all() and codes(table) == ["column_left_out"]


def test_an_altitude_is_no_grade(tmp_path):
    table = read_one(tmp_path, PLAIN | {"Speed (km/h)": KM_H, "Elevation": 340})
    assert np.isnan(table.grade_pct).all() and codes(table) == ["column_left_out"]


@pytest.mark.parametrize(
    ("above", "columns", "kg", "warned"),
    [
        ([], {"Weight": 64}, 64, ["unit_inferred"]),
        ([], {"Poids (kg)": 64}, 64, []),
        ([], {"body_mass_lb": 141.1}, 64, []),
        ([], {"Peso corporal": 104, "Altura": 1.9}, 104, ["unit_inferred"]),
        ([], {"Wt": 141.1, "Ht": 67}, 64, ["unit_inferred"]),
        ([], {"Weight": 220.5}, 100, ["unit_inferred"]),
        ([], {"Weight": 141.1}, None, ["column_left_out"]),
        ([], {"Weight": 141.1, "VO2/kg": VO2 / KG}, 64, []),
        ([], {"Gewicht": 72, "VO2/kg": VO2 / KG}, 64, ["mass_mismatch"]),
        ([["Weight", 64, "Age", 30]], {}, 64, ["unit_inferred"]),
        ([["Weight: 64 kg"]], {}, 64, []),
        ([["Weight (kg)", 80]], {"VO2/kg": VO2 / KG}, 64, ["mass_mismatch"]),
        ([], {"Weight": WATTS / 100}, None, []),
    ],
)
def test_the_body_mass(tmp_path, above, columns, kg, warned):
    table = read_one(tmp_path, above + table_of(PLAIN | columns))
    assert (table.mass_kg, codes(table)) == (kg, warned)


def test_a_given_mass_is_held_against_the_files(tmp_path):
    columns = PLAIN | {"VO2/kg": VO2 / KG}
    assert codes(read_one(tmp_path, columns, mass_kg=65)) == []
    assert (
        "64 kg, but --mass gives 70" in read_one(tmp_path, columns, mass_kg=70).warnings[0].message
    )


@pytest.mark.parametrize(
    "names",
    [("Time", "VO2", "VCO2", "VE"), ("Time [s]", "VO2 [ml/min/kg]", "VCO2 [ml/min/kg]", "Ve")],
)
def test_gases_per_kg(tmp_path, names):
    time_s = TIME_S + 1768384800 * ("[" in names[0])
    columns = dict(zip(names, (time_s.astype(str), VO2 / KG, VCO2 / KG, VE), strict=True))
    assert_the_ramp(read_one(tmp_path, columns, mass_kg=KG))
    with pytest.raises(InputError, match="only per kg.*--mass"):
        read_one(tmp_path, columns)
    with pytest.raises(InputError, match="too large or too small.*vo2_ml_kg_min=2"):
        read_one(tmp_path, columns, columns={"vo2_ml_min": "2"})


def serial(fork=True, co2_pct=3.5):
    """The header and the lines of the Instructables firmware, one for every other breath."""
    names = "Time,VO2,VO2MAX,{},Bvol,VEmin,Brate,outO2%,{}"
    lines = [names.format("VCO2,RQ", "CO2%") if fork else names.format("VO2total,kcal", "inO2%")]
    for row in range(0, 200, 2):
        third = (VCO2[row] / KG, 0.9 * 44 / 32) if fork else (VO2[row], row / 3)
        values = (
            VO2[row] / KG,
            VO2[: row + 1 : 2].max() / KG,
            *third,
            VE[row] / 30,
            VE[row],
            30,
            17,
        )
        last = f"{co2_pct:.3f}" if fork else "20.90"
        lines.append(",".join([str(TIME_S[row]), *(f"{value:.2f}" for value in values), last]))
    return lines


def plotted(lines):
    names = ["yMax", "yMin", *lines[0].replace("%", "perc").split(",")]
    rows = (zip(names, ["40", "3", *line.split(",")], strict=True) for line in lines[1:])
    return [",".join(names), *(", ".join(map(":".join, row)) for row in rows)]


@pytest.mark.parametrize("fork", [False, True])
@pytest.mark.parametrize(
    "captured",
    [
        lambda lines: lines,
        lambda lines: ["rst:0x1 (POWERON_RESET),boot:0x13", "cur 7, 0, 0" + lines[0], *lines[1:]],
        lambda lines: [f"18:04:{n % 60:02d}.125 -> {line}" for n, line in enumerate(lines)],
        lambda lines: ["18:04:00.512 Connected", *(f"18:04:01.125 {line}" for line in lines[1:])],
        lambda lines: [line.replace(",", ";").replace(".", ",") for line in lines],
        plotted,
    ],
    ids="plain booting arduino headless resaved plotted".split(),
)
def test_the_instructables_log(tmp_path, fork, captured):
    content = "".join(f"{line}\r\n" for line in captured(serial(fork)))
    table = read_one(tmp_path, content, mass_kg=KG if fork else None)
    assert table.time_s.tolist() == TIME_S[::2].tolist() and codes(table) == ["diy_log"]
    assert table.vo2_ml_min == approx(VO2[::2], abs=0.5) and table.ve_l_min == approx(VE[::2])
    assert table.vco2_ml_min == approx(VCO2[::2] * (fork or np.nan), abs=0.5, nan_ok=True)
    assert (table.rf_per_min[0], table.mass_kg) == (30, None if fork else KG)


def test_the_instructables_co2_is_withheld_at_its_sensors_limit(tmp_path):
    table = read_one(tmp_path, "\n".join([*serial(co2_pct=4), ""]), mass_kg=KG)
    assert np.isnan(table.vco2_ml_min).all()
