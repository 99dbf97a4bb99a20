import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from host_tests.tools.reading.samples import (
    BREATHS,
    FORMAT_1,
    PROTOTYPE,
    assert_same_arrays,
    codes,
    copy_of,
    written,
)
from vo2mask.errors import InputError
from vo2mask.reading import files, read, sheets
from vo2mask.recording import Calibration, Meta, Tube


def test_format_1_still_opens():
    (found,) = read(FORMAT_1)
    assert found.meta == Meta(
        tube=Tube(40, 19, 0.95),
        calibration=Calibration((2000, 8000), (0.9, 0.95), 0.1, 1.02),
        pressure_hpa=990.25,
        mass_kg=70.5,
        o2_polls=1,
        volume_mean=True,
        emulated=True,
        firmware="0.1.0",
        mask_id="A1B2C3",
    )
    assert found.started == 1773478800  # 09:00 UTC
    np.testing.assert_allclose(found.pressure.time_s, np.arange(120) / 10)
    assert np.flatnonzero(np.isnan(found.pressure.pressure_pa)).tolist() == [7]
    np.testing.assert_equal(found.gas.o2_percent, [20.5, 19.9, 19.3, np.nan, 18.1, 17.5])
    assert found.extras.time_s.tolist() == [1, 3, 5, 7, 9, 11]
    assert found.extras.hr_bpm.tolist() == [90, 91, 92, 93, 94, 95]
    assert not found.warnings


def test_prototype_still_opens_with_its_zeros():
    (found,) = read(PROTOTYPE)
    assert (found.meta, found.gas.o2_percent[3], found.extras.time_s.size) == (Meta(), 0, 0)
    assert found.pressure.time_s.size == 108


def test_names_do_not_matter_and_outputs_are_ignored(tmp_path):
    folder = copy_of(FORMAT_1, tmp_path)
    (folder / "gas.csv").rename(folder / "x.TXT")
    (folder / "pressure.csv").rename(folder / "gas.csv")
    shutil.copy(BREATHS, folder / "breaths.csv")
    shutil.copy(folder / "gas.csv", folder / "gas.csv.tmp")
    for name in ("report.html", "summary.json", "screen.png", "notes.txt", "video.mp4"):
        written(folder, b'{"format": 9}\0\xff', name)
    assert_same_arrays(read(folder)[0], read(FORMAT_1)[0])


@pytest.mark.parametrize("names", [["gas.csv"], ["gas.csv", "pressure.csv", "gas.csv"]])
def test_single_files_find_their_siblings(names):
    (found,) = read(*(FORMAT_1 / name for name in names))
    assert_same_arrays(found, read(FORMAT_1)[0])
    assert (found.name, found.meta.mass_kg) == ("recording_format_1", 70.5)


def test_several_tests_keep_their_order():
    found = read(PROTOTYPE / "gas.csv", BREATHS, FORMAT_1 / "gas.csv", PROTOTYPE / "pressure.csv")
    assert [test.name for test in found] == [PROTOTYPE.name, BREATHS.stem, FORMAT_1.name]


def test_missing_file_is_named_unless_the_mode_needs_none(tmp_path):
    folder = copy_of(PROTOTYPE, tmp_path)
    (folder / "gas.csv").unlink()
    with pytest.raises(InputError, match="gas file is missing"):
        read(folder / "pressure.csv")
    written(folder, '{"format": 1, "mode": "spirometry"}', "meta.json")
    assert read(folder)[0].gas.time_s.size == 0


def test_a_room_recording_has_no_pressure_rows(tmp_path):
    folder = copy_of(PROTOTYPE, tmp_path)
    written(folder, "timestamp,timestamp_ms,pressure_pa\n", "pressure.csv")
    (found,) = read(folder)
    assert (found.pressure.time_s.size, found.gas.time_s[0]) == (0, 0)


def test_two_candidates_are_named_and_can_be_chosen_between(tmp_path):
    folder = copy_of(PROTOTYPE, tmp_path)
    shutil.copy(FORMAT_1 / "gas.csv", folder / "old.csv")
    with pytest.raises(InputError, match="gas.csv and old.csv could each be the gas file"):
        read(folder)
    assert read(folder / "gas.csv")[0].gas.o2_percent[3] == 0


def test_gas_from_another_day_is_flagged(tmp_path):
    folder = copy_of(PROTOTYPE, tmp_path)
    written(folder, (folder / "gas.csv").read_text().replace("03-14", "03-15"), "gas.csv")
    assert codes(read(folder)[0]) == ["clocks_disagree"]


def zipped(tmp_path, prefix=""):
    with zipfile.ZipFile(tmp_path / "run.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in FORMAT_1.iterdir():
            archive.write(path, prefix + path.name)
            archive.writestr(f"__MACOSX/{prefix}._{path.name}", b"\0\5\26\7")
    return tmp_path / "run.zip"


@pytest.mark.parametrize(("prefix", "name"), [("", "run"), ("monday/", "monday")])
def test_zip_is_the_same_recording(tmp_path, prefix, name):
    (found,) = read(zipped(tmp_path, prefix))
    assert_same_arrays(found, read(FORMAT_1)[0])
    assert (found.name, found.meta.mask_id) == (name, "A1B2C3")


def test_a_folder_of_zips_and_folders_gives_each_test_once(tmp_path):
    copy_of(PROTOTYPE, tmp_path, "test-9")
    zipped(tmp_path).rename(tmp_path / "test-10.ZIP")
    shutil.copy(zipped(tmp_path), tmp_path / "run (1).zip")
    copy_of(FORMAT_1, tmp_path, "run")
    with zipfile.ZipFile(tmp_path / "photos.zip", "w") as archive:
        archive.writestr("podium.jpg", b"\xff\xd8\0")
    found = read(tmp_path)
    assert [test.name for test in found] == ["run", "test-9", "test-10"]
    assert [test.name for test in read(tmp_path, test="Test-9")] == ["test-9"]
    with pytest.raises(InputError, match="no test or athlete named 'Ann'. It has 'run'"):
        read(tmp_path, test="Ann")
    assert_same_arrays(found[2], read(FORMAT_1)[0])


def test_a_damaged_zip_in_a_folder_is_named(tmp_path):
    written(tmp_path, zipped(tmp_path).read_bytes()[:500], "cut.zip")
    with pytest.raises(InputError, match="cut.zip cannot be opened"):
        read(tmp_path)


def test_too_many_columns_and_too_much_json_are_named_as_the_cause(tmp_path, monkeypatch):
    names = "time_s,vo2_ml_min" + "".join(f",c{n}" for n in range(1000))
    rows = "".join(f"\n{t},900" + ",1" * 1000 for t in range(3))
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        read(written(tmp_path, names + rows))
    monkeypatch.setattr(sheets, "MAX_JSON_MB", 0)
    with pytest.raises(InputError, match="is JSON, and larger than the limit"):
        read(written(tmp_path, '[{"time_s": 1, "vo2_ml_min": 900}]'))


def test_size_limits(tmp_path):
    with zipfile.ZipFile(zipped(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big", "")
        archive.getinfo("big").file_size = files.MAX_UNPACKED_MB * 10**6
    with pytest.raises(InputError, match="unpacks to more than"):
        read(tmp_path / "run.zip")
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(files.MAX_FILE_MB * 10**6 + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path / "big.csv")
    with pytest.raises(InputError, match="1,000,000 rows"):
        read(written(tmp_path, "time_s,vo2_ml_min\n" + "1,500\n" * 1_000_001))


def test_things_that_are_no_test(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        read(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="neither part of a recording.*'price'"):
        read(written(tmp_path, "date,price\n2026-01-01,3\n"))


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        ({"format": 2}, "Update vo2mask"),
        ({"format": None}, "does not state its format"),
        ({"format": True}, '"format" is true'),
        ({"mass_kg": "70"}, '"mass_kg" is "70"'),
        ({"pressure_hpa": 101325}, "from 300 to"),
        ({"pressure_hpa": float("nan")}, "is NaN"),
        ({"mode": "swim"}, '"mode"'),
        ({"demo": "no"}, "true or false"),
        ({"tube": [40, 20]}, "an object"),
        ({"tube": {"throat_mm": 40}}, "narrower"),
        ({"calibration": {"reynolds": [2, 1], "cd": [1, 1]}}, "rising"),
        ({"calibration": {"reynolds": [1, 2], "cd": [1]}}, "as long as"),
        ({"filtering": {"o2_polls": 1.5}}, "whole number"),
    ],
)
def test_bad_meta_is_explained(tmp_path, meta, message):
    folder = copy_of(PROTOTYPE, tmp_path)
    written(folder, json.dumps({"format": 1} | meta), "meta.json")
    with pytest.raises(InputError, match=f"meta.json.*{message}"):
        read(folder)


def test_null_and_unknown_meta_keys_change_nothing(tmp_path):
    folder = copy_of(PROTOTYPE, tmp_path)
    meta = {"format": 1, "tube": {"cd": None}, "calibration": None, "mode": None, "new": [1]}
    written(folder, json.dumps(meta).encode("utf-16"), "meta.json")
    assert read(folder)[0].meta == Meta()


def test_a_csv_needs_no_slow_import():
    code = (
        "import sys; from vo2mask.reading import read; read(sys.argv[1]);"
        "print({'pandas', 'openpyxl', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, FORMAT_1]).strip() == b"set()"


@pytest.mark.parametrize("dated", [True, False])
def test_a_guides_few_rows_land_in_their_own_boot(tmp_path, dated):
    def rows(*spells):
        return "".join(
            f"{1768384800 + start + t if dated else ''},{1000 * t},{cells}\n"
            for start, times, cells in spells
            for t in times
        )

    both = (0, range(5, 200), "1"), (300, range(5, 100), "2")
    written(tmp_path, "timestamp,timestamp_ms,pressure_pa\n" + rows(*both), "pressure.csv")
    written(tmp_path, "timestamp,timestamp_ms,o2_percent\n" + rows(*both), "gas.csv")
    header = "timestamp,timestamp_ms,step,planned_power_w,planned_speed_km_h\n"
    written(tmp_path, header + rows((0, [10, 150], "7,50,"), (300, [20], "8,,")), "guide.csv")
    (found,) = read(tmp_path)
    assert found.guide.time_s.tolist() == [5, 145, found.pressure.time_s[195 + 15]]
    np.testing.assert_equal([found.guide.step, found.guide.power_w], [[7, 7, 8], [50, 50, np.nan]])
    assert found.extras.time_s.size == 0 and "stray_rows" not in codes(found)
