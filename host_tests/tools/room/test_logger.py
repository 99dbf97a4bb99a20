"""Loggers' files: placeholders, a time with no name, and logs of several months."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from host_tests.tools.reading.samples import codes, written
from vo2mask.cli import cli
from vo2mask.errors import InputError
from vo2mask.reading import read_table
from vo2mask.room import log
from vo2mask.room.period import Period, moment

START = datetime(2026, 3, 14, 20)
PPM = list(range(500, 1100, 10))


def load(folder, lines, **options):
    return log.load(read_table(written(folder, "".join(f"{line}\n" for line in lines))), **options)


def minutes(count, step=1, start=START):
    return [start + timedelta(minutes=step * n) for n in range(count)]


@pytest.mark.parametrize("code", [0, -1, 255, 999, -999, 9999, 65535])
@pytest.mark.parametrize("has_co2", [False, True])
def test_placeholders_are_no_readings(tmp_path, code, has_co2):
    blank = 450 if has_co2 else code
    pressure = 950 if has_co2 and code == 999 else code  # 999 hPa is a pressure like any other
    rows = [f"{blank},{code},{pressure}"] * 100 + [f"{ppm},19.5,950" for ppm in PPM]
    found = load(tmp_path, ["time,co2,temp,pressure", *map("{},{}".format, minutes(160), rows)])
    assert (found.temperature_c, found.pressure_hpa) == (19.5, 950)
    assert found.ppm.tolist() == [450] * 100 * has_co2 + PPM


@pytest.mark.parametrize("code", [0, -1, 255, -127])
def test_a_thermometer_that_never_reads(tmp_path, code):
    rows = (f"{when},{ppm},{code}" for when, ppm in zip(minutes(60), PPM, strict=True))
    assert "temperature_assumed" in codes(load(tmp_path, ["time,co2,temp", *rows]))


@pytest.mark.parametrize(
    ("names", "row"),
    [
        (",co2", "{0},{1}"),
        ("Unnamed: 0,co2,temperature", "{0}+01:00,{1},21"),
        ("co2,created_at", "{1},{0:%Y-%m-%dT%H:%M:%S}Z"),
        ("ts;CO2", "{0:%s};{1}"),
        (";;CO2", "{0:%d.%m.%Y};{0:%H:%M};{1}"),
        ("Datum;Klokken;CO2", "{0:%d.%m.%Y};{0:%H:%M};{1}"),
        ("Zeit;Raum 4, CO2", "{0:%d.%m.%Y %H:%M};{1},0"),
        (";Haus A, Raum 4, CO2", "{0:%d.%m.%Y %H:%M};{1},0"),
        ("Time\tEast wing, room 4, CO2", "{0:%b %d, %Y %H:%M}\t{1}"),
        ("Time,East wing, room 4, CO2", "{0},{1}"),
    ],
)
def test_odd_names(tmp_path, names, row):
    found = load(tmp_path, [names, *map(row.format, minutes(60, 5), PPM)])
    assert (found.ppm.tolist(), found.time_s.tolist()) == (PPM, list(range(0, 18000, 300)))


def test_an_unnamed_date_that_lost_its_format(tmp_path):
    found = load(tmp_path, [",co2", *(f"{46095.8 + n / 288:.8f},{n + 500}" for n in range(60))])
    assert np.diff(found.time_s) == pytest.approx(300, abs=0.01)


def months():
    """Hourly readings for 100 days, in which the CO2 tells the day."""
    return [
        "time,co2",
        *(
            f"{when},{500 + n // 24}"
            for n, when in enumerate(minutes(2400, 60, datetime(2026, 1, 1)))
        ),
    ]


@pytest.mark.parametrize(
    ("period", "days", "shortened"),
    [
        (Period(), (85, 99), True),
        (Period(days=2), (97, 99), False),
        (Period(moment("2026-02-01"), moment("2026-02-03", is_end=True)), (31, 33), False),
        (Period(moment("2026-02-01 12:00"), days=1), (31, 32), False),
        (Period(end=moment("2026-01-10", is_end=True)), (0, 9), False),
        (Period(moment("2026-02-01")), (31, 45), True),
    ],
)
def test_a_part_of_a_long_log(tmp_path, period, days, shortened):
    found = load(
        tmp_path,
        ["time,co2", "1970-01-01 00:00:00,400", *months()[1:]] if period.start else months(),
        period=period,
    )
    assert (found.ppm[0] - 500, found.ppm[-1] - 500) == days
    assert ("log_shortened" in codes(found)) == shortened


def test_a_wrong_date_does_not_hide_the_log(tmp_path):
    assert load(tmp_path, [*months(), "2062-04-11 00:00:00,700"]).ppm[-1] == 599


def test_a_range_that_cannot_be_used_is_explained(tmp_path):
    for start, end, message in (
        ("2025-01-01", "2025-01-09", "runs from 2026-01-01 to 2026-04-10, and has no reading"),
        ("2026-01-01", "2026-03-01", "at most 31 days apart"),
        ("2026-03-01", "2026-01-01", "--start before --end"),
        ("01/02/2026", None, "Write 2026-03-14"),
    ):
        with pytest.raises(InputError, match=message):
            load(tmp_path, months(), period=Period(moment(start), moment(end)))
    with pytest.raises(InputError, match="no certain dates.*--days"):
        load(tmp_path, ["time_h,co2", "1,500", "2,600"], period=Period(START))


def test_the_end_of_summer_time(tmp_path):
    clock = minutes(30, 5, datetime(2026, 10, 25, 0, 30)) + minutes(
        30, 5, datetime(2026, 10, 25, 2)
    )
    found = load(tmp_path, ["time,co2", *map("{},{}".format, clock, PPM)])
    assert set(np.diff(found.time_s)) == {300} and "clock_changed" in codes(found)


def test_one_evening_of_a_long_log_gives_its_vco2(tmp_path):
    hours = np.arange(121) / 60
    rise = 420 + 250 * 60 / 20 * 295.15 / 273.15 / 0.5 * (1 - np.exp(-0.5 * hours))
    evening = map("{},{:.0f}".format, minutes(121, start=datetime(2026, 5, 1, 20)), rise)
    path = written(tmp_path, "\n".join([*months(), *evening, ""]))
    options = "--volume-m3 20 --air-exchange-per-h 0.5 --outdoor-ppm 420 --json --start 2026-05-01"
    result = CliRunner().invoke(cli, ["room", str(path), *options.split()])
    assert json.loads(result.stdout)["vco2_ml_min"] == pytest.approx(250, rel=0.02)
