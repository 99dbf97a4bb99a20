"""One made-up test, in the layout of each cart and spreadsheet."""

import datetime
import io
import json
import struct

import numpy as np
import openpyxl
import pytest
import xlwt
from click.testing import CliRunner
from pytest import approx

from host_tests.tools.reading.samples import FORMAT_1, codes, copy_of, written
from vo2mask.analysis import analyze
from vo2mask.cli import cli
from vo2mask.errors import InputError
from vo2mask.reading import read

TIME_S = np.arange(10, 610, 10)
VO2 = 500 + 40 * np.arange(60)
VCO2, VE, RF, HR, WATTS = 0.9 * VO2, VO2 / 40, 15 + VO2 / 100, 70 + VO2 / 25, VO2 / 10 - 40
MM_SS = [f"{t // 60}:{t % 60:02d}" for t in TIME_S]
PERSON = ("Quibble", "Zelda", "1987", "991234")


def rows_of(*columns):
    return [list(row) for row in zip(*(np.asarray(c).tolist() for c in columns), strict=True)]


def text_of(rows, separator=";"):
    def cell(value):
        return f"{value:g}" if isinstance(value, float) else "" if value is None else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows).encode()


def xlsx_of(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def xls_of(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet, clock = book.add_sheet("Data"), xlwt.easyxf(num_format_str="h:mm:ss")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value, *[clock] * isinstance(value, datetime.time))
    book.save(stream)
    return stream.getvalue()


def biff2_of(rows):
    """Excel 2's bare records, which some lab programs still write."""

    def record(kind, body):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(r, c, value):
        place = struct.pack("<HH3x", r, c)
        if isinstance(value, int | float):
            return record(3, place + struct.pack("<d", value))
        return record(4, place + bytes([len(str(value))]) + str(value).encode())

    cells = [cell(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row) if v]
    return record(9, b"\2\0\x10\0") + b"".join(cells) + record(10, b"")


def xml_of(rows):
    def cell(index, value):
        kind = "Number" if isinstance(value, int | float) else "String"
        return f'<Cell ss:Index="{index}"><Data ss:Type="{kind}">{value}</Data></Cell>'

    lines = (
        f'<Row ss:Index="{r}">{"".join(cell(c, v) for c, v in enumerate(row, 1) if v)}</Row>'
        for r, row in enumerate(rows, 1)
        if row
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
        f"<Worksheet><Table>{''.join(lines)}</Table></Worksheet></Workbook>"
    ).encode()


def cosmed():
    panel = [["ID1", "991234"], ["Last Name", "Quibble"], ["First Name", "Zelda"]]
    panel += [["D.O.B.", "02.03.1987"], ["Weight (kg)", 64]]
    clock = [datetime.time(0, t // 60, t % 60) for t in TIME_S]
    table = [["t", "F.R", "VE", "VO2", "VCO2", "FC", "Puissance"]]
    table += [["s", "1/min", "L/min", "mL/min", "mL/min", "bpm", "Watt"], []]
    table += [*rows_of(clock, RF, VE, VO2, VCO2, HR, WATTS), [datetime.time(), 0, 0, 0, 0, 0, 0]]
    left = [[*row, None, "Date du test" if not n else None, None] for n, row in enumerate(panel)]
    return [(left[n] if n < len(left) else [None] * 5) + row for n, row in enumerate(table)]


def cortex():
    """A long head with a summary in it, decimal commas in text, and RER in place of VCO2."""
    rows = [["Name", None, "Quibble"], ["Geburtsdatum", None, "02.03.1987"]]
    rows += [["Gewicht", None, "64,0 kg"], *[[]] * 110]
    rows += [["Zeit", *"abcdefghijk"], ["0:05:00", *range(1, 12)], *[[]] * 12]
    rows += [["t", "Phase", "Marker", "V'O2", "RER", "V'E", "AF", "HF", "P"]]
    rows += [["h:mm:ss,ms", None, None, "L/min", None, "L/min", "/min", "/min", "W"]]
    clock = [f"0:{t // 60:02d}:{t % 60:02d},000" for t in TIME_S]
    litres = [f"{value / 1000:.2f}".replace(".", ",") for value in VO2]
    rest = rows_of(litres, [0.9] * 60, VE, RF, HR, WATTS)
    rows += [[t, "Belastung", None, *row] for t, row in zip(clock, rest, strict=True)]
    return [*rows, [], ["Zelda Quibble", None, None, "Zelda", None, "1987", None, None, None]]


def zan(speed=0):
    parameters = [(340, 1000), (339, 1), (300, 1000), (301, 1000), (308, 1000), (305, 1000)]
    parameters += [(306, 1000), (310, 1), (354, 1000), (355, 10), (357, 1), (1158, 1000)]
    lines = ["[person]", "name=Quibble", "geburtstag=02.03.1987", "gewicht=64 ", "[parameter]"]
    lines += [f"P={number},{divisor}.000000,Größe" for number, divisor in parameters] + ["[Data]"]
    columns = 1000 * TIME_S, WATTS, 1000 * VE / RF, 30000 / RF, 30000 / RF, VO2, VCO2, HR
    for n, row in enumerate([*rows_of(*columns), [5000] + [0] * 7], 1):
        lines += [f"B{n}=1," + ",".join(f"{value:.0f}" for value in [*row, speed, 15, 0])]
    return "\r\n".join([*lines, "[Start]", "Rest=0"]).encode("cp1252")


def assert_the_test(table):
    assert table.time_s == approx(TIME_S) and table.vo2_ml_min == approx(VO2)


@pytest.mark.parametrize(
    "content",
    [
        lambda: xlsx_of(cosmed()),
        lambda: xls_of(cosmed()),
        lambda: text_of(cosmed()),
        lambda: xlsx_of(cortex()),
        lambda: xml_of(cortex()),
        lambda: biff2_of(cortex()),
        lambda: text_of(cortex(), "\t"),
        zan,
    ],
    ids="cosmed.xlsx cosmed.xls cosmed.csv cortex.xlsx cortex.xml old.xls cortex.txt zan".split(),
)
def test_a_carts_export_is_read_whole_and_names_nobody(tmp_path, content):
    (table,) = read(written(tmp_path, content(), "export"))
    assert_the_test(table)
    found = table.vco2_ml_min, table.ve_l_min, table.rf_per_min, table.hr_bpm, table.power_w
    np.testing.assert_allclose(found, [VCO2, VE, RF, HR, WATTS], rtol=0.006)
    assert (table.mass_kg, table.warnings, table.started) == (64, (), None)
    assert [word for word in PERSON if word in str(table.columns)] == []


def test_a_treadmills_estimated_power_is_not_a_measurement(tmp_path):
    (table,) = read(written(tmp_path, zan(speed=10800)))
    assert (table.load[0], table.grade_pct[0]) == (10.8, 1.5) and np.isnan(table.power_w).all()
    assert table.columns.unused == ("Estimated load W",)


@pytest.mark.parametrize(
    ("name", "values", "field", "factor"),
    [
        ("Fréquence cardiaque", HR, "hr_bpm", 1),
        ("Puls [S/min]", HR, "hr_bpm", 1),
        ("fR (br·min-1)", RF, "rf_per_min", 1),
        ("WorkR", WATTS, "power_w", 1),
        ("Belasting (W)", WATTS, "power_w", 1),
        ("load", WATTS, "power_w", 1),
        ("vco2_abs", VCO2 / 1000, "vco2_ml_min", 1000),
        ("VCO2_smoothed", VCO2, "vco2_ml_min", 1),
        ("V\u0307CO₂ (L·min⁻¹)", VCO2 / 1000, "vco2_ml_min", 1000),
        ("Speed (Kmh*10)", HR, "load", 0.1),
        ("Velocità (m/s)", RF / 10, "load", 3.6),
        ("Steigung %", RF / 10, "grade_pct", 1),
    ],
)
def test_names_and_units(tmp_path, name, values, field, factor):
    rows = [["Tijd (s)", "VO2 (ml/mn)", name, "SpO2"], *rows_of(TIME_S, VO2, values, 0 * HR + 98)]
    (table,) = read(written(tmp_path, text_of(rows)))
    assert getattr(table, field) == approx(values * factor)
    assert (table.columns.used[field], table.columns.unused) == (name, ("SpO2",))


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        ("vo2;vo2.1", (VO2 / 64, VO2)),
        ("VO2;VO2/kg", (VO2 / 1000, VO2 / 64)),
        ("VO2;VCO2 (mL/min)", (VO2 / 1000, VCO2)),
        ("VO2", (VO2 / 1000,)),
        ("VO2 BTPS L/min;VO2 STPD L/min", (VO2 / 826, VO2 / 1000)),
        ("VO2 mL/min;VO2 mL/min", (VO2, VO2)),
        ("VO2 mL/min;VO2 mL/min;VO2/kg", (VO2[::-1], VO2, VO2 / 64)),
        ("VO2max;VO2/HR;VO2_raw;VE", (0 * VO2 + 2900, VO2 / HR, VO2, VE)),
    ],
)
def test_the_other_columns_tell_which_is_vo2(tmp_path, names, columns):
    assert_the_test(
        read(written(tmp_path, text_of([[f"time_s;{names}"], *rows_of(TIME_S, *columns)])))[0]
    )


def test_ventilation_at_btps_is_preferred(tmp_path):
    names = ["time_s", "vo2_ml_min", "VE STPD L/min", "VE BTPS L/min"]
    (table,) = read(written(tmp_path, text_of([names, *rows_of(TIME_S, VO2, VE / 1.2, VE)])))
    assert table.ve_l_min == approx(VE) and not table.warnings


def test_vo2_per_kg_needs_a_mass(tmp_path):
    path = written(tmp_path, text_of([["time_s", "VO2 (ml/kg/min)"], *rows_of(TIME_S, VO2 / 50)]))
    with pytest.raises(InputError, match="only per kg.*--mass"):
        read(path)
    assert_the_test(read(path, mass_kg=50)[0])


@pytest.mark.parametrize(
    ("name", "cells", "write"),
    [
        ("Time (min)", [datetime.time(t // 60, t % 60) for t in TIME_S], xlsx_of),
        ("Time (min)", [f"{text}:00" for text in MM_SS], text_of),
        ("Time", [f"{t // 60 or 12}:{t % 60:02d}:00 AM" for t in TIME_S], text_of),
        ("t", [f"1899-12-31 00:{t // 60:02d}:{t % 60:02d}" for t in TIME_S], text_of),
        ("t (s)", TIME_S / 86400, xlsx_of),
        ("Temps", TIME_S * 1000, text_of),
        ("secs", TIME_S, text_of),
    ],
)
def test_times_as_spreadsheets_leave_them(tmp_path, name, cells, write):
    rows = [[name, "vo2_ml_min"], *rows_of(cells, VO2)]
    assert_the_test(read(written(tmp_path, write(rows)))[0])


@pytest.mark.parametrize(
    ("cells", "steps"),
    [("23:58 24:01:00 24:04:00", [3, 3]), ("59:58.5 00:01.0 00:04.0", [2.5, 3])]
    + [("23:59:58 00:00:01 00:00:04", [3, 3])],
)
def test_times_that_change_their_form_or_overflow(tmp_path, cells, steps):
    rows = "".join(f"9,{cell},900\n" for cell in cells.split())
    (table,) = read(written(tmp_path, "Rise time (ms),Time,vo2_ml_min\n" + rows))
    assert np.diff(table.time_s).tolist() == steps


def test_rows_from_last_to_first_are_not_taken_for_phases(tmp_path):
    rows = rows_of(["Rest"] * 6 + ["Load"] * 48 + ["Recovery"] * 6, TIME_S, VO2)[::-1]
    assert_the_test(read(written(tmp_path, text_of([["Phase", "time_s", "VO2"], *rows])))[0])


def test_row_numbers_do_not_join_two_tests(tmp_path):
    rows = [["", "Time", "vo2_ml_min"], *rows_of(range(30), MM_SS[:15] * 2, VO2[:30])]
    with pytest.raises(InputError, match="time goes back"):
        read(written(tmp_path, text_of(rows)))


def test_a_nights_rest_stays_in_hours(tmp_path):
    rows = [f"{minute // 60}:{minute % 60:02d}:00,250\n" for minute in range(300)]
    assert read(written(tmp_path, "Time,vo2_ml_min\n" + "".join(rows)))[0].time_s[-1] == 299 * 60


def test_time_that_restarts_with_each_phase(tmp_path):
    def path(*names):
        phase = [name if not row else "" for name in names for row in range(20)]
        rows = [["Phase", "Time", "vo2_ml_min"], *rows_of(phase, MM_SS[:20] * 3, VO2)]
        return written(tmp_path, text_of(rows))

    (table,) = read(path("Rest", "Load", "Recovery"))
    assert_the_test(table)
    assert codes(table) == ["phases_joined"]
    with pytest.raises(InputError, match="line 42.*phase_time=2"):
        read(path("Rest", "Load", "Rest"))
    assert_the_test(read(path("", "", ""), columns={"phase_time": "2"})[0])


def test_the_user_can_name_any_column(tmp_path):
    rows = [["Uhr", "Sauerstoff", "HF"], *rows_of(TIME_S / 60, VO2 / 1000, HR)]
    path, named = written(tmp_path, xlsx_of(rows)), {"time_min": "1", "vo2_l_min": "sauerstoff"}
    with pytest.raises(InputError, match="'Sauerstoff'.*--column vo2_l_min=NAME"):
        read(path)
    (table,) = read(path, columns=named | {"hr_bpm": ""})
    assert_the_test(table)
    assert table.columns.rows() == [
        ("Columns used", 'time_s from "Uhr", vo2_ml_min from "Sauerstoff"'),
        ("Not used", '"HF"'),
    ]
    for wrong, message in (({"heart": "HF"}, "not know 'heart'"), ({"hr": "x"}, "no column")):
        with pytest.raises(InputError, match=message):
            read(path, columns=named | wrong)


def test_a_date_of_birth_does_not_date_the_test(tmp_path):
    clock = [f"10:{text.zfill(5)}" for text in MM_SS]
    rows = [["Date of birth", "Time", "vo2_ml_min"], *rows_of(["1987-03-02"] * 60, clock, VO2)]
    assert read(written(tmp_path, text_of(rows)))[0].started is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (xml_of([["a"]]).replace(b"<Workbook", b"<!DOCTYPE x []><Workbook"), "DOCTYPE"),
        (xml_of([["a"]]).replace(b'Row ss:Index="1"', b'Row ss:Index="9999999999"'), "1,000,000"),
        (xml_of(cortex())[:-99], "damaged workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged workbook"),
        (b"<Patient><Name>Quibble</Name></Patient>", "no Excel workbook"),
        (b"[parameter]\nP=305,1000,VO2\n", "damaged list of columns"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, content))


def test_a_folder_of_recordings_is_several_tests(tmp_path):
    for name in ("test-10", "test-9", ".trash"):
        copy_of(FORMAT_1, tmp_path, name)
    (tmp_path / "notes").mkdir()
    result = CliRunner().invoke(cli, ["analyze", str(tmp_path), "--json"])
    assert [test["name"] for test in json.loads(result.stdout)["tests"]] == ["test-9", "test-10"]


def test_real_zan_files_give_their_published_vo2max(shared_data):
    folder = shared_data / "treadmill_ramps"
    published = dict(np.loadtxt(folder / "index.csv", str, delimiter=",", skiprows=1)[::6])
    found = {
        name: analyze(*read(folder / name)).summary()["vo2max_ml_kg_min"] for name in published
    }
    assert found == approx({name: float(value) for name, value in published.items()}, rel=0.02)
