"""Garmin's decoder is the judge of every file."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from garmin_fit_sdk import Decoder, Stream

from simulations import synthetic
from vo2mask.analysis import analyze
from vo2mask.cli import cli
from vo2mask.errors import InputError
from vo2mask.export import fit
from vo2mask.reading import read

STARTED = "2026-05-31 18:30+02:00"
MOMENT = datetime.fromisoformat(STARTED)
DATED = Path(__file__).parents[2] / "fixtures" / "recording_format_1"


def decoded(data):
    """The messages, with developer fields under their names."""
    assert Decoder(Stream.from_byte_array(bytearray(data))).check_integrity()
    messages, errors = Decoder(Stream.from_byte_array(bytearray(data))).read()
    assert errors == []
    names = {field["key"]: field["field_name"] for field in messages["field_description_mesgs"]}
    for message in messages["record_mesgs"] + messages["session_mesgs"]:
        message |= {names[key]: v for key, v in message.pop("developer_fields", {}).items()}
    return messages


def column(messages, name):
    return np.array([record.get(name, np.nan) for record in messages["record_mesgs"]], float)


def export(*words):
    return CliRunner().invoke(cli, ["export", *map(str, words)], catch_exceptions=False)


@pytest.fixture
def folder(tmp_path):
    setup = synthetic.Setup(own=True, air_before_s=60)
    return synthetic.write(synthetic.record(synthetic.ramp(150), setup)[0], tmp_path / "ramp")


def test_a_table_comes_back_value_for_value():
    time_s, draw = np.arange(1.0, 61), np.random.default_rng(0).uniform
    vo2, hr, power = draw(300, 5000, 60), draw(130, 200, 60).round(), draw(0, 900, 60).round()
    speed, rate = draw(0, 25, 60), np.full(60, 60.0)
    table = synthetic.table(
        time_s, vo2, 0.9 * vo2, vo2 / 30, hr_bpm=hr, power_w=power, load=speed, rf_per_min=rate
    )
    messages = decoded(fit.encode(analyze(table, mass_kg=70), MOMENT))
    times = [record["timestamp"] for record in messages["record_mesgs"]]
    assert times == [MOMENT + timedelta(seconds=second) for second in time_s]
    assert column(messages, "heart_rate").tolist() == hr.tolist()
    assert column(messages, "power").tolist() == power.tolist()
    assert column(messages, "speed") == pytest.approx(speed / 3.6, abs=0.001)
    assert column(messages, "enhanced_respiration_rate") == pytest.approx(rate)
    for name, values in dict(VO2=vo2, VCO2=0.9 * vo2, VE=vo2 / 30, VO2_per_kg=vo2 / 70).items():
        assert column(messages, name) == pytest.approx(values, rel=1e-6)
    (session,), (activity,) = messages["session_mesgs"], messages["activity_mesgs"]
    assert (session["sport"], session["start_time"]) == ("running", MOMENT)
    assert session["total_distance"] == pytest.approx(speed.sum() / 3.6, abs=0.01)
    assert (session["avg_power"], session["max_heart_rate"]) == (round(power.mean()), hr.max())
    local = datetime(1989, 12, 31) + timedelta(seconds=activity["local_timestamp"])
    assert local == datetime(2026, 5, 31, 18, 31)


def test_a_recording_keeps_its_oxygen_its_peak_and_its_heart_rate(folder, tmp_path):
    assert export(folder, "--out", tmp_path / "a.fit", "--started", STARTED).exit_code == 0
    messages, result = decoded((tmp_path / "a.fit").read_bytes()), analyze(read(folder)[0])
    (session,) = messages["session_mesgs"]
    assert session["VO2max"] == pytest.approx(result.likely_ml_min)
    assert session["VO2max_reading"] == pytest.approx(result.peak.vo2_ml_min)
    known_ml = np.nansum(result.breaths.vo2_ml_min / result.breaths.rf_per_min)
    assert np.nansum(column(messages, "VO2")) / 60 == pytest.approx(known_ml, rel=0.02)
    assert np.isnan(column(messages, "VO2")[:50]).all()
    extras, heart = result.source.extras, column(messages, "heart_rate")
    expected = np.interp(np.arange(heart.size) + 1, extras.time_s, extras.hr_bpm)
    assert heart == pytest.approx(expected, abs=0.51)
    assert (session["sport"], session["sport_profile_name"]) == ("cycling", "vo2mask test")
    assert "VO2max_per_kg" not in session and "total_distance" not in session


def test_withheld_and_impossible_values_stay_absent():
    time_s = np.r_[1:31, 91:121].astype(float)
    vco2, hr = np.where(time_s > 20, np.nan, 900), np.where(time_s > 110, 300, 120)
    table = synthetic.table(time_s, 1000, vco2, 30, hr_bpm=hr, power_w=-5, rf_per_min=60)
    messages = decoded(fit.encode(analyze(table), MOMENT))
    known = {name: np.isfinite(column(messages, name)) for name in ("VO2", "VCO2", "heart_rate")}
    assert (np.flatnonzero(known["VO2"]) + 1).tolist() == time_s.tolist()
    assert (known["VCO2"].sum(), known["heart_rate"].sum()) == (20, 50)
    assert not any("power" in record or "speed" in record for record in messages["record_mesgs"])


@pytest.mark.parametrize("mark", ["demo", "emulated"])
def test_made_up_data_is_marked(folder, tmp_path, mark):
    (folder / "meta.json").write_text(json.dumps({"format": 1, mark: True}))
    run = export(folder, "--out", tmp_path / "a.FIT", "--started", STARTED, "--sport", "Rowing")
    messages = decoded((tmp_path / "a.FIT").read_bytes())
    assert "Nobody was measured" in run.stderr
    assert messages["file_id_mesgs"][0]["product_name"] == f"vo2mask {mark.upper()}"
    assert messages["sport_mesgs"][0]["name"] == f"vo2mask {mark.upper()}"
    assert messages["session_mesgs"][0]["sport"] == "rowing"


def test_a_dated_recording_needs_no_option_and_nothing_is_overwritten(tmp_path):
    out = tmp_path / "a.fit"
    assert export(DATED, "--out", out).exit_code == 0
    started = decoded(out.read_bytes())["session_mesgs"][0]["start_time"]
    assert started == datetime.fromtimestamp(round(read(DATED)[0].started), UTC)
    out.write_text("mine")
    again = export(DATED, "--out", out)
    assert (again.exit_code, out.read_text()) == (2, "mine") and "exists" in again.stderr


@pytest.mark.parametrize(
    ("name", "started", "remedy"),
    [
        ("a.fit", "", "no usable date"),
        ("a.fit", "05/06/2026 18:30", "Write it as"),
        ("a.fit", "2026-05-31", "Write it as"),
        ("a.fit", "1970-01-01 00:00", "Write it as"),
        ("a.csv", STARTED, "must end in .fit"),
        ("nowhere/a.fit", STARTED, "Cannot write"),
    ],
)
def test_bad_input_names_the_remedy(folder, tmp_path, name, started, remedy):
    run = export(folder, "--out", tmp_path / name, "--started", started)
    assert run.exit_code == 2 and remedy in run.stderr
    assert not (tmp_path / name).exists()


def test_an_empty_or_endless_test_is_refused():
    table = synthetic.table([1, 2, 3], np.nan, np.nan, np.nan)
    with pytest.raises(InputError, match="no breaths"):
        fit.encode(analyze(table), MOMENT)
    with pytest.raises(InputError, match="12 hours"):
        fit.encode(analyze(replace(table, time_s=np.array([1, 2, 1e5]))), MOMENT)


def test_goldencheetah_3_5_finds_no_sport_among_our_session_fields():
    """It reads fields 5, 6 and 44 as sport, sub-sport and pool length, whoever defined them."""
    table = synthetic.table(np.arange(1.0, 61), 1000, 900, 30, power_w=200, rf_per_min=60)
    messages = decoded(fit.encode(analyze(table, mass_kg=50), MOMENT))
    (session,) = messages["session_mesgs"]
    ours = [
        field for field in messages["field_description_mesgs"] if field["field_name"] in session
    ]
    assert len(ours) == 3 and session["VO2max_per_kg"] == pytest.approx(20)
    assert not {field["field_definition_number"] for field in ours} & {5, 6, 44}


def test_a_planned_load_is_not_exported_as_measured():
    (guided,) = read(DATED.with_name("recording_guided"))
    unmeasured = replace(guided.extras, power_w=guided.extras.power_w * np.nan)
    messages = decoded(fit.encode(analyze(replace(guided, extras=unmeasured)), MOMENT))
    assert np.isnan(column(messages, "power")).all()
    assert messages["session_mesgs"][0]["sport"] == "cycling"


def test_a_platform_gets_no_vo2max_from_a_failed_test_or_a_lower_bound():
    result = analyze(synthetic.ramp(150))
    for verdict, expected in (
        ({"grade": "failed"}, set()),
        ({"grade": "doubtful", "lower_bound": True}, {"VO2max_at_least", "VO2max_reading"}),
    ):
        judged = replace(result, verdict=replace(result.verdict, **verdict))
        (session,) = decoded(fit.encode(judged, MOMENT))["session_mesgs"]
        assert {name for name in session if name.startswith("VO2max")} == expected


def test_one_person_of_a_table_is_chosen_with_its_columns_and_mass(tmp_path):
    people = {"Ann": 30, "Ben": 40}
    rows = [f"{who},{t},{vo2}\n" for who, vo2 in people.items() for t in range(3, 300, 3)]
    path, out = tmp_path / "club.csv", tmp_path / "ben.fit"
    path.write_text("Name,time_s,Sauerstoff\n" + "".join(rows))
    given = (path, "--out", out, "--started", STARTED, "--mass", 80)
    given += ("--column", "vo2_ml_kg_min=Sauerstoff")
    assert "Choose one with --test" in export(*given).stderr
    assert export(*given, "--test", "ben").exit_code == 0
    assert np.nanmax(column(decoded(out.read_bytes()), "VO2")) == pytest.approx(3200)
