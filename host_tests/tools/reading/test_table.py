from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.tools.reading.samples import codes, written
from vo2mask.errors import InputError
from vo2mask.reading import read_table, read_times


@pytest.fixture(scope="module")
def table_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    return lambda content: read_table(written(folder, content))


def flow(table):
    return table.numbers(table.column("flow_l_s"))


@given(
    values=st.lists(st.integers(-(10**8), 10**8).map(lambda n: n / 100), min_size=1, max_size=8),
    style=st.sampled_from([";,.", ";,\xa0", ";.'", "\t,", "\t.,", ",.", ",.,", ",,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    above=st.sampled_from(["", "Température, salle 2\n\n", "sep=;\n", "# a\nDate;2026-03-14\n"]),
    names=st.sampled_from([("time_s", "flow_l_s"), (" TIME_S", "Flow (L/s) ")]),
    below=st.sampled_from(["", "\n \n", "Total{0}1\n", "{0}\n"]),
)
def test_any_spelling_gives_the_same_numbers(
    table_of, values, style, encoding, newline, above, names, below
):
    separator, marks = style[0], str.maketrans({".": style[1], ",": style[2:]})
    rows = [(f"{i / 2:.2f}", f"{value:,.2f}") for i, value in enumerate(values)]
    rows = [[cell.translate(marks) for cell in row] for row in rows]
    rows = [[f'"{cell}"' if separator in cell else cell for cell in row] for row in rows]
    text = above + "".join(separator.join(row) + "\n" for row in [names, *rows])
    table = table_of((text + below.format(separator)).replace("\n", newline).encode(encoding))
    assert flow(table).tolist() == values
    assert read_times(table).seconds.tolist() == [i / 2 for i in range(len(values))]
    assert not table.warnings


@pytest.mark.parametrize("spelled", ["{:.3f}", "{:g}", "{:.3e}", '"{:.2f}"', "{:.0f}"])
def test_a_cut_number_is_never_a_value(table_of, spelled):
    cells = [spelled.format(value) for value in (7.25, 98.5, 99.125, 104.75)]
    lines = ["time_s,flow_l_s", *(f"{10 + i},{cell}" for i, cell in enumerate(cells))]
    text, true = "\n".join(lines), [float(cell.strip('"')) for cell in cells]
    for end in range(len(text) - len(lines[-1]) + 1, len(text)):
        table = table_of(text[:end])
        values = flow(table)
        assert values[np.isfinite(values)].tolist() == true[:3], text[:end]


def test_a_whole_last_line_needs_no_line_end(table_of):
    table = table_of("time_s,flow_l_s\n0,1.25\n1,2.50")
    assert (flow(table).tolist(), codes(table)) == ([1.25, 2.5], [])
    table = table_of(b"time_s,flow_l_s\n0,1.25\n1,2.5\0\0\0\0")
    assert np.isnan(flow(table)[1]) and codes(table) == ["cut_line"]


@pytest.mark.parametrize("line", ["3", "3,0.4,0.5", '3,"0.3'])
def test_a_damaged_line_costs_only_itself(table_of, line):
    table = table_of(f"time_s,flow_l_s\n1,0.1\n2,0.2\n{line}\n4,0.4\n5,0.5\n")
    assert flow(table).tolist() == [0.1, 0.2, 0.4, 0.5]
    assert "line 4" in table.warnings[0].message


@pytest.mark.parametrize("cell", ["about 3", "#DIV/0!", "inf", "3 mL", "1.2.3"])
def test_an_unreadable_cell_is_missing_and_named(table_of, cell):
    table = table_of(f"time_s,flow_l_s\n1,0.1\n2,{cell}\n3,n/a\n4,0.4 L/s\n")
    np.testing.assert_equal(flow(table), [0.1, np.nan, np.nan, 0.4])
    assert f"line 3, 'flow_l_s': '{cell}'" in table.warnings[0].message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s;flow_l_s\n1;1,234\n2;2,345\n", "line 2.*'1,234' could have a decimal mark"),
        ("time_s,flow_l_s\n1,1,5\n2,2,5\n3,3,5\n", "commas mark both"),
        ("time_s,flow_l_s,Flow L/s\n1,2,3\n", "could each be flow_l_s"),
        ("time_s,volume\n1,2\n", "no column named flow_l_s.*'volume'"),
        ("time_s,flow_l_s\n1,low\n2,high\n", "'low' is not a number"),
        ("1,2\n3,4\n", "no row of column names"),
        ("\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_what_is_unclear_is_named(table_of, text, message):
    with pytest.raises(InputError, match=message):
        flow(table_of(text))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M",
        "%d %b %Y %H:%M:%S",
        "%B %d, %Y %H:%M",
        "%Y-%m-%d;%H:%M:%S",
        "%H:%M;%d.%m.%Y",
    ],
)
def test_dates_as_people_write_them(table_of, spelling):
    moments = [datetime(2026, 1, 14, 23, 58), datetime(2026, 1, 15, 0, 3)]
    header = "Date;Time;CO2\n" if ";" in spelling else "Date;CO2\n"
    times = read_times(table_of(header + "".join(f"{m:{spelling}};500\n" for m in moments)))
    assert times.dated and times.seconds.tolist() == [m.timestamp() for m in moments]


@pytest.mark.parametrize(
    "cell", ["2026-01-14T12:00:00+02:00", "14.01.2026 08:30 -0130", "1768384800", "1768384800000"]
)
def test_times_with_a_zone(table_of, cell):
    times = read_times(table_of(f"timestamp,co2\n{cell},500\n"))
    assert times.seconds[0] == datetime(2026, 1, 14, 10, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("time", "23:59", "00:01"), ("Time (min)", 1, 3), ("date", "1/2/26 9:00", "1/2/26 9:02")],
)
def test_times_without_a_certain_date(table_of, name, first, second):
    times = read_times(table_of(f"{name},co2\n{first},500\n{second},510\n"))
    assert (np.diff(times.seconds).tolist(), times.dated) == ([120], False)


def test_unclear_times_are_named(table_of):
    table = table_of("date,co2\n01/02/2026 23:00,500\n02/02/2026 01:00,510\n")
    with pytest.raises(InputError, match="day or the month first"):
        read_times(table)
    assert np.diff(read_times(table, day_first=True).seconds) == 7200
    with pytest.raises(InputError, match="does not say its unit"):
        read_times(table_of("time,co2\n1,500\n2,510\n"))


def test_row_numbers_that_the_header_omits(table_of):
    table = table_of(
        '"date","CO2"\n"1","2026-01-14 10:00:00",500\n"2","2026-01-14 10:01:00",510\n'
    )
    assert table.numbers(table.column_like("co2")).tolist() == [500, 510]


@pytest.mark.parametrize(
    ("name", "column", "rows", "first_ppm", "hours"),
    [
        ("office_occupancy.txt", "co2", 8143, 721.25, 135.7),
        ("scd30_bedroom_2024_01_14_15.txt", "co2", 1872, 814.8475, 25.827),
        ("scd40_empty_room.csv", "gas1", 188, 1250, 0.575),
        ("scd40_two_people.csv", "gas1", 210, 957, 0.643),
    ],
)
def test_real_room_logs(shared_data, name, column, rows, first_ppm, hours):
    table = read_table(shared_data / "room_co2" / name)
    times, ppm = read_times(table), table.numbers(table.column_like(column))
    assert (ppm.size, times.dated, table.warnings) == (rows, True, [])
    assert (ppm[0], np.ptp(times.seconds) / 3600) == pytest.approx((first_ppm, hours), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        ("Time", ["3/4/2026 11:58 PM", "3/4/2026 11:59\u202fp.m.", "3/5/2026 12:00 AM"]),
        ("Time(mm/dd/yyyy)", ["04/03/2026 23:58", "04/03/2026 23:59", "05/03/2026 00:00"]),
        ("Time(DD/MM/YYYY H:mm:ss)", ["04/03/2026 23:58:00", "05/03/2026 9:00:00"]),
        ("Time(MM/DD/YYYY h:mm:ss A)", ["03/04/2026 11:58:00 PM"]),
    ],
)
def test_steady_steps_or_the_header_settle_the_order_of_a_date(table_of, name, stamps):
    times = read_times(table_of(f"{name},co2\n" + "".join(f"{s},500\n" for s in stamps)))
    assert times.dated and times.seconds[0] == datetime(2026, 3, 4, 23, 58).timestamp()
