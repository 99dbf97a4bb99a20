"""Tables as their owners keep them: added to, renamed, formatted, and several to a file."""

import io
import zipfile

import numpy as np
import pytest

from host_tests.tools.reading.ramp import (
    HR,
    KG,
    PLAIN,
    TIME_S,
    VCO2,
    VE,
    VO2,
    assert_the_ramp,
    book_of,
    read_all,
    read_one,
    table_of,
)
from host_tests.tools.reading.samples import codes
from host_tests.tools.reading.test_carts import rows_of, text_of, xls_of, xml_of
from vo2mask.errors import InputError
from vo2mask.reading import several, xlsx

NAMES, *ROWS = table_of(PLAIN)
BARE, UNITS = ["Time", "VO2", "VCO2", "VE"], ["sec", "mL/min", "mL/min", "L/min"]
CLOCK = [f"{t // 60}:{t % 60:02d}" for t in TIME_S]


def in_xlsx(rows):
    return book_of({"Data": rows})


def in_csv(rows):
    """As Excel saves it, with all rows equally wide."""
    width = max(map(len, rows))
    return text_of([[*row, *[None] * (width - len(row))] for row in rows], ",")


LAYOUTS = {
    "helper": [NAMES, *([*row, None, row[1] / KG] for row in ROWS)],
    "helper from the middle": [NAMES, *ROWS[:90], *([*row, 1.5] for row in ROWS[90:])],
    "notes": [
        NAMES,
        *([*row, None, "max", 3100][: 7 if n % 50 == 3 else 4] for n, row in enumerate(ROWS)),
    ],
    "helper first": [[None, *NAMES], *([row[1] / 2, *row] for row in ROWS)],
    "helper dragged on": [NAMES, *([*row, 1.5] for row in ROWS), *[[None] * 4 + [0]] * 300],
    "own header": [[*NAMES, "mine"], BARE, UNITS, *([*row, 1] for row in ROWS)],
    "own header with the units": [NAMES, BARE, *ROWS],
    "own words": [["Zeit", "Sauerstoff", "CO2", "Atmung", "x", "y"], [], BARE, UNITS, *ROWS],
    "own date": [
        ["Date", "who", "where", "why", "how"],
        [None, *NAMES],
        *([None, *row] for row in ROWS),
    ],
    "same header twice": [NAMES, NAMES, *ROWS],
    "units twice": [NAMES, ["s", *UNITS[1:]], *ROWS],
    "dashes for units": [[None, *NAMES[1:]], ["-"] * 4, *ROWS],
    "units only": [BARE, UNITS, *ROWS],
    "unnamed seconds": [[None, *NAMES[1:]], *ROWS],
    "unnamed with units": [[None, *BARE[1:]], UNITS, *ROWS],
    "pandas": [[None, "Unnamed: 0", *NAMES[1:]], *([n, *row] for n, row in enumerate(ROWS))],
    "unknown clock": [["時間", *NAMES[1:]], *rows_of(CLOCK, VO2, VCO2, VE)],
}


@pytest.mark.parametrize("write", [in_xlsx, in_csv])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_owners_additions(tmp_path, layout, write):
    table = read_one(tmp_path, write(LAYOUTS[layout]))
    assert_the_ramp(table)
    assert set(codes(table)) <= {"unit_inferred"}


@pytest.mark.parametrize("write", [text_of, xls_of, xml_of])
def test_a_helper_column_that_the_header_does_not_reach(tmp_path, write):
    assert_the_ramp(read_one(tmp_path, write(LAYOUTS["helper"])))


def test_row_numbers_are_no_time(tmp_path):
    with pytest.raises(InputError, match="no column named like a time"):
        read_one(tmp_path, [["", *NAMES[1:]], *rows_of(range(200), VO2, VCO2, VE)])


@pytest.mark.parametrize(
    ("names", "separator"),
    [
        ("Time, s;VO2, mL/min;VCO2, mL/min;VE, BTPS, L/min", ";"),
        ("Time, s\tVO2, STPD, mL/min\tVCO2, STPD, mL/min\tVE, L/min", "\t"),
        ("Time (s),VO2 (mL/min, STPD),VCO2 (mL/min,STPD),VE [L/min, BTPS]", ","),
        ("Time, s,VO2, mL/min,VCO2, mL/min,VE, L/min", ","),
    ],
)
def test_commas_inside_names(tmp_path, names, separator):
    data = text_of(ROWS, separator)
    for body in (data, data.replace(b".", b",")) if separator != "," else (data,):
        assert_the_ramp(read_one(tmp_path, names.encode() + b"\n" + body))


@pytest.mark.parametrize("tag", ["{}_I", "{}.bxb", "K5 {}", "{}i", "{} (raw)", "mean_{}_10s"])
@pytest.mark.parametrize("litres", [1, 1000])
def test_a_tag_on_every_name(tmp_path, tag, litres):
    columns = {"t": TIME_S, "VO2": VO2 / litres, "VCO2": VCO2 / litres, "VE": VE, "HR": HR}
    columns |= {"VE/VO2": VE / VO2 * 1000, "VE/VCO2": VE / VCO2 * 1000, "VO2/kg": VO2 / KG}
    table = read_one(tmp_path, {tag.format(name): values for name, values in columns.items()})
    assert_the_ramp(table)
    assert (table.hr_bpm.tolist(), table.mass_kg) == (HR.tolist(), KG)


def formatted(rows, cells):
    """A workbook whose sheet goes on with empty rows, and has a stray cell in Excel's last."""
    source, stream = zipfile.ZipFile(io.BytesIO(in_xlsx([NAMES, *ROWS]))), io.BytesIO()
    empty = "".join(f'<row r="{n}" ht="15">{cells.format(n)}</row>' for n in range(300, rows))
    empty += '<row r="1048576"><c r="A1048576"><v>7</v></c></row></sheetData>'
    with zipfile.ZipFile(stream, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"</sheetData>", empty.encode()))
    return stream.getvalue()


def test_formatted_rows_do_not_count_against_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_WORKBOOK_MB", 1)
    table = read_one(tmp_path, formatted(40_000, '<c r="A{0}" s="0"/><c r="B{0}" s="0"/>'))
    assert_the_ramp(table)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read_one(tmp_path, formatted(40_000, '<c r="A{0}"><v>1</v></c>'))


def test_empty_rows_do_not_count_and_lines_keep_their_numbers(tmp_path):
    rows = text_of([NAMES, *ROWS[:100]]) + b";;;\r\n" * 2**20 + text_of(ROWS[100:])
    assert_the_ramp(read_one(tmp_path, rows + b"\n" * 99 + b";;5;\n"))
    table = read_one(tmp_path, rows + b"603;oops;1;1\n")
    assert f"line {2**20 + 202}," in table.warnings[0].message


def scaled(factor):
    return [[t, *(round(factor * value, 2) for value in rest)] for t, *rest in ROWS]


PEOPLE = {"Ann": 1, "Ben/Jo": 1.25, "Cy": 0.8}
STACKED = [[who, *row] for who, factor in PEOPLE.items() for row in scaled(factor)]
BESIDE = [sum(rows, []) for rows in zip(*map(scaled, PEOPLE.values()), strict=True)]
SEVERAL = {
    "subject": lambda: [["Subject", *NAMES], *STACKED],
    "any name": lambda: [[*NAMES, "Koehenkilö"], *([*row, who] for who, *row in STACKED)],
    "by time": lambda: [["Name", *NAMES], *sorted(STACKED, key=lambda row: row[1])],
    "named once": lambda: [["ID", *NAMES], *([who * (r[0] == 3), *r] for who, *r in STACKED)],
    "misspelled": lambda: [["Name", *NAMES], ["ANN.", *STACKED[0][1:]], *STACKED[1:]],
    "blocks": lambda: [[n for who in PEOPLE for n in (who, "", "", "")], NAMES * 3, *BESIDE],
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_a_table_of_several_people(tmp_path, layout):
    tests = read_all(tmp_path, SEVERAL[layout]())
    assert [test.athlete for test in tests] == list(PEOPLE)
    assert [test.name for test in tests] == ["table Ann", "table Ben-Jo", "table Cy"]
    for test, factor in zip(tests, PEOPLE.values(), strict=True):
        assert_the_ramp(test, factor)
    assert_the_ramp(read_one(tmp_path, SEVERAL[layout](), test="cy"), 0.8)
    with pytest.raises(InputError, match="3 tests, but none is 'Di'.*--test: 'Ann', 'Ben/Jo'"):
        read_all(tmp_path, SEVERAL[layout](), test="Di")


def test_people_side_by_side_under_one_time(tmp_path):
    columns = {"Time": TIME_S}
    for who, factor in {"Ann": 1, "Ben": 1.25}.items():
        columns |= {
            f"VO2_{who}": VO2 * factor,
            f"VCO2_{who}": VCO2 * factor,
            f"VE_{who}": VE * factor,
        }
    ann, ben = read_all(tmp_path, columns)
    assert_the_ramp(ann)
    assert_the_ramp(ben, 1.25)
    assert_the_ramp(read_one(tmp_path, columns, columns={"vo2_ml_min": "VO2_Ben"}), 1.25)


def test_a_chosen_vo2_brings_its_own_neighbours(tmp_path):
    rows = [[*NAMES, *NAMES[1:]], *(row[:4] + row[5:8] for row in BESIDE)]
    with pytest.raises(InputError, match="several people.*--column"):
        read_one(tmp_path, rows)
    assert_the_ramp(read_one(tmp_path, rows, columns={"vo2_ml_min": "5"}), 1.25)


def test_each_persons_visits_and_own_mass(tmp_path, monkeypatch):
    visits = [(7, 1, 60), (7, 2, 61), (9, 1, 80)]
    rows = [
        ["ID", "Visit", "Weight", *NAMES],
        *([*visit, *row] for visit in visits for row in ROWS),
    ]
    found = [(test.name, test.athlete, test.mass_kg) for test in read_all(tmp_path, rows)]
    assert found == [
        ("table ID 7 Visit 1", "ID 7", 60),
        ("table ID 7 Visit 2", "ID 7", 61),
        ("table ID 9", "ID 9", 80),
    ]
    monkeypatch.setattr(several, "MAX_TESTS", 2)
    with pytest.raises(InputError, match="3 tests, and the limit is 2.*--test"):
        read_all(tmp_path, rows)
    assert read_one(tmp_path, rows, test="9").mass_kg == 80


@pytest.mark.parametrize(
    "column",
    [{"ID": np.arange(200)}, {"Name": "Ann"}, {"Name": np.repeat(["Rest", "Exercise"], 100)}],
)
def test_one_test_is_not_split(tmp_path, column):
    table = read_one(tmp_path, column | PLAIN)
    assert (table.name, table.athlete, len(table.time_s)) == ("table", None, 200)


def test_a_test_on_each_sheet(tmp_path):
    people = [
        ["Date", "Name", "Age", "Sex", "Height", "VO2max"],
        *[["2026-01-14", "A", 1, 1, 1, 1]] * 20,
    ]
    sheets = {"People": people, "Ann": [NAMES, *ROWS], "Blank": [NAMES]}
    sheets["Ben"] = [[*NAMES, "HR"], *([*row, 140] for row in scaled(1.25))]
    sheets["Cy"] = [NAMES, *([t, "broken", *rest] for t, _, *rest in ROWS)]
    ann, ben = read_all(tmp_path, book_of(sheets))
    assert (ann.athlete, ben.athlete, ben.name) == ("Ann", "Ben", "table Ben")
    assert_the_ramp(ann)
    assert_the_ramp(ben, 1.25)
    assert codes(ann) == ["several_tests"] and "(Cy)" in ann.warnings[0].message
    with pytest.raises(InputError, match="list of results"):
        read_all(tmp_path, book_of({"People": people}))


def test_a_sheet_of_averages_is_no_second_test(tmp_path):
    means = np.array(ROWS).reshape(-1, 10, 4).mean(axis=1) + [13.5, 0, 0, 0]
    sheets = {"30 s": [NAMES, *means.tolist()], "Breaths": [NAMES, *ROWS]}
    sheets["Peak"] = [NAMES[:2], [540, 3100]]
    table = read_one(tmp_path, book_of(sheets))
    assert_the_ramp(table)
    assert (table.name, table.athlete) == ("table", None)
