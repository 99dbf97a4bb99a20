import datetime

import numpy as np
import openpyxl
import pytest

from host_tests.tools.reading.samples import BREATHS, codes, written
from vo2mask.errors import InputError
from vo2mask.reading import read

PARVO = """"A lab", "", "(2019)"
"STPD to BTPS", 1.250000, "O2 Gain", 0.000123
"=========="
"TIME ", "HR  ", "VO2/kg ", "VO2  ", "VE   ", "VE/  ", "RR "
"     ", "    ", "STPD   ", "STPD ", "STPD ", "VO2  ", "   "
"min  ", "bpm ", "ml/kg/m", "L/min", "L/min", "BT/ST", "BPM"
"----------"
0.50, 0.0, 10.0, 0.800, 20.0, 31.2, 15.0
1.00, 120.0, 20.0, 1.600, 40.0, 31.2, 20.0

"Max VO2", 1.6, "L/min", 20.0, "ml/kg/min", 5.7, "METS"
"Events"
0.75, "Start"
\x1a"""


def test_format_1_still_opens():
    (table,) = read(BREATHS)
    assert (table.time_s[1], table.vo2_ml_min[1], table.load[1]) == (5.125, 1050.5, 8.5)
    assert np.isnan(table.vco2_ml_min).tolist() == [False] * 6 + [True] * 2
    assert np.isnan(table.power_w).all() and not table.warnings


def test_parvo_layout(tmp_path):
    (table,) = read(written(tmp_path, PARVO))
    assert (table.time_s.tolist(), table.vo2_ml_min.tolist()) == ([30, 60], [800, 1600])
    assert (table.ve_l_min.tolist(), table.mass_kg, table.warnings) == ([25, 50], 80, ())
    np.testing.assert_equal(table.hr_bpm, [np.nan, 120])


def test_stpd_ventilation_is_not_passed_off_as_btps(tmp_path):
    (table,) = read(written(tmp_path, PARVO.replace("STPD to BTPS", "Other")))
    assert np.isnan(table.ve_l_min).all() and codes(table) == ["column_left_out"]


def test_cosmed_layout_on_a_later_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet()
    sheet.append(["ID code:", 7, "t", "VO2", "VO2/Kg", "Load1", "RR", "Rf"])
    sheet.append(["Sex:", "F", "hh:mm:ss", "ml/min", "ml/min/Kg", "Watt", "mS", "b/min"])
    sheet.append(["Age:", 30])
    sheet.append(["Notes:", None, "00:00:58", 600, 10, 50, 800, 20])
    sheet.append([None, None, datetime.time(0, 1, 1), 660.6, 11.01, 55, 790, 21])
    book.save(tmp_path / "export.xlsx")
    (table,) = read(tmp_path / "export.xlsx")
    assert (table.time_s.tolist(), table.vo2_ml_min.tolist()) == ([58, 61], [600, 660.6])
    assert (table.power_w.tolist(), table.rf_per_min.tolist()) == ([50, 55], [20, 21])
    assert (table.mass_kg, table.warnings) == (60, ())


def test_units_that_only_one_reading_fits_are_inferred_aloud(tmp_path):
    (table,) = read(written(tmp_path, "time,VO2,VO2,VE\n0.05,14.5,1.0,25\n0.1,29.1,2.0,50\n"))
    assert (table.time_s.tolist(), table.vo2_ml_min.tolist()) == ([3, 6], [1000, 2000])
    assert codes(table) == ["unit_inferred"] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,VO2\n1,45\n2,46\n", "only per kg.*--mass"),
        ("time_s,VO2,VE\n1,45,90\n2,46,92\n", "only per kg.*--mass"),
        ("time_s,VO2\n1,4.5\n2,4.6\n", "--column vo2_l_min=2"),
        ("time_s,vo2_ml_min\n1,2.5\n2,2.6\n", "too large or too small"),
        ("time,vo2_ml_min\n1,900\n2,950\n", "seconds or in minutes"),
        ("time_s,vo2_ml_min\n", "no breaths"),
        ("time_s,vo2_ml_min\n1,900\n1e9,950\n", "48 hours"),
        ("time_s,vo2_ml_min\n300,900\n303,900\n306,900\n2,900\n", "line 5: the time goes back"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, text))


def test_rows_are_sorted(tmp_path):
    (table,) = read(written(tmp_path, "time_s,vo2_ml_min\n6,600\n3,300\n-1,100\n"))
    assert (table.vo2_ml_min.tolist(), codes(table)) == ([100, 300, 600], ["rows_sorted"])


@pytest.mark.parametrize(
    ("name", "mass_kg"),
    [
        ("parvo_intervals_15s.CSV", 71),
        ("parvo_intervals_breaths.CSV", 71),
        ("parvo_step_ramp.CSV", 73.1),
        ("whippr_constant.xlsx", 83),
        ("whippr_ramp.xlsx", 76.7),
        ("gasexchanger_a.txt", 78),
        ("gasexchanger_b.csv", 63.4),
        ("gasexchanger_c.csv", 61),
        ("gasexchanger_d.csv", 77.5),
        ("thresholds_app_001.json", None),
    ],
)
def test_real_exports_match_their_converted_twins(shared_data, name, mass_kg):
    original = shared_data / "cart_tests" / "original" / name
    found, twin = read(original, shared_data / "cart_tests" / f"{original.stem}.csv")
    for column in "time_s vo2_ml_min vco2_ml_min ve_l_min rf_per_min vt_l feo2_pct".split():
        rounding = 0.051 if column.endswith("ml_min") else 0.0051
        np.testing.assert_allclose(getattr(found, column), getattr(twin, column), atol=rounding)
    assert found.mass_kg == mass_kg


def test_an_empty_time_column_gives_way_to_the_next(tmp_path):
    (table,) = read(written(tmp_path, "Time,Ex Time,vo2_ml_min\n,0:14,900\n,25:20,950\n"))
    assert table.time_s.tolist() == [14, 1520]
