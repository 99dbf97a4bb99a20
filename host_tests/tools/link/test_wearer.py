"""`record --name`, on a mask that several people share."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from simulations.emulation import boot, run_cli
from vo2mask.link.wearer import Wearer, earlier_in
from vo2mask.protocol import wire
from vo2mask.reading import read

NAME = 'Zoë "<b>" ../O\'Neil'


def stored(rig):
    settings = json.loads(rig.read_files("/")["settings.json"])
    return settings["mass_kg"], settings["age"], settings["sex"]


def recorded(rig, *words):
    """What the terminal said, and whom the recording names."""
    before = set(Path().glob("recordings/*"))
    result = run_cli(rig, "record", "--seconds", 1, "--no-report", *words)
    assert result.exit_code == 0, result.stderr
    (folder,) = set(Path().glob("recordings/*")) - before
    meta = read(folder)[0].meta
    return " ".join(result.stderr.split()), (meta.athlete, meta.mass_kg, meta.age, meta.sex)


def test_each_athlete_is_recorded_as_themselves(make_rig, tmp_path, monkeypatch):
    rig = boot(make_rig(settings={"mass_kg": 80, "age": 50, "sex": "male"}))
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")
    said, wearer = recorded(rig, "--name", "Owner", "--age", 51)
    assert wearer == ("Owner", 80, 51, "male") and "mask's settings: 80 kg, male." in said
    _, wearer = recorded(rig, "--name", NAME, "--mass", "58,5", "--age", 24, "--sex", "F")
    assert wearer == (NAME, 58.5, 24, "female")
    said, wearer = recorded(rig, "--name", "Guest")
    assert wearer == ("Guest", None, None, None) and "mass unknown" in said
    _, wearer = recorded(rig, "--name", NAME.lower(), "--mass", 59, "--out", "recordings/again")
    assert wearer[1:] == stored(rig) == (59, 24, "female")
    on_the_mask = b"".join(rig.read_files("/").values())
    assert b"Neil" not in on_the_mask and b"Guest" not in on_the_mask


@pytest.mark.parametrize(
    ("option", "value", "complaint"),
    [
        ("--mass", "0", "mass_kg must be from 5"),
        ("--age", "7", "age must be from 10"),
        ("--age", "nan", "nan"),
        ("--sex", "x", "male or female"),
        ("--name", "x" * 81, "too long"),
    ],
)
def test_a_wearer_who_cannot_be_is_refused_before_the_test(rig, option, value, complaint):
    result = run_cli(rig, "record", option, value)
    assert result.exit_code == 2 and complaint in result.stderr


def earlier(folder, days_ago, athlete, vo2=0, advice=0, protocol=wire.BIKE_RAMP, **body):
    folder = folder / f"{athlete}-{days_ago}"
    folder.mkdir()
    result = {"protocol": protocol, "vo2_ml_min": vo2, "advice": advice}
    (folder / "meta.json").write_text(
        json.dumps({"athlete": athlete, "mask_result": result} | body)
    )
    when = datetime.now().astimezone() - timedelta(days_ago)
    (folder / "pressure.csv").write_text(f"timestamp,timestamp_ms\n{when.isoformat()},0\n")
    return folder


def test_a_test_is_sized_by_the_athletes_own_last_sound_ramp(tmp_path):
    earlier(tmp_path, 900, "Ann", 2000)
    earlier(tmp_path, 800, "Ann", 2500, wire.UNCALIBRATED)
    earlier(tmp_path, 790, "Ann", 4000, wire.HIGH_FOR_LOAD)
    earlier(tmp_path, 780, "Ann", 2800, protocol=wire.RUN_RAMP, age=30)
    earlier(tmp_path, 2, "Bob", 5000)
    (earlier(tmp_path, 1, "Ann") / "meta.json").write_text("[damaged")
    ann, new, nobody = (Wearer(name, {}, earlier_in(tmp_path)) for name in ("ann", "Cy", None))
    assert [ann.last_ml_min(each) for each in (wire.BIKE_STEPS, wire.RUN_RAMP)] == [2500, 2800]
    assert (new.last_ml_min(wire.BIKE_RAMP), nobody.last_ml_min(wire.BIKE_RAMP)) == (0, None)
    assert ann.body == {"age": 32}


def test_the_mask_sizes_each_ramp_for_the_athlete_who_is_named(rig, tmp_path):
    def watts_a_minute(name, *body):
        out = tmp_path / "club" / name
        words = "--protocol", "bike-ramp", "--seconds", 1, "--no-report", "--out", out
        run_cli(rig, "record", *words, "--name", name, *body)
        return json.loads((out / "meta.json").read_text())["guided"]["increment"]

    (tmp_path / "club").mkdir()
    earlier(tmp_path / "club", 30, "Bob", 5000, mass_kg=72, age=25, sex="male")
    boot(rig)
    champion = watts_a_minute("Bob")
    newcomer = watts_a_minute("Cy", "--mass", 72, "--age", 25, "--sex", "m")
    grandmother = watts_a_minute("Di", "--mass", 55, "--age", 70, "--sex", "f")
    assert champion > 1.4 * newcomer > 3 * grandmother


def test_settings_understand_a_letter_and_suggest_a_name(rig):
    run_cli(boot(rig), "settings", "sex=M")
    assert stored(rig)[2] == "male"
    for typed, meant in (("mass", "mass_kg"), ("Weight", "mass_kg"), ("throt_mm", "throat_mm")):
        assert f"Did you mean {meant}=72?" in run_cli(rig, "settings", f"{typed}=72").stderr


def test_the_first_named_recording_still_opens():
    meta = read(Path(__file__).parents[2] / "fixtures" / "recording_named")[0].meta
    assert (meta.athlete, meta.mass_kg, meta.age, meta.sex) == ("Zoë O'Neil", 58.5, 24, "female")
