import json
import re
from dataclasses import replace

import pytest

from harness.synthetic import Setup, ramp, record, steady
from vo2mask.analysis import analyze
from vo2mask.errors import Notice
from vo2mask.reading import read
from vo2mask.recording import Gas, Pressure, Recording
from vo2mask.report import page, write_report

NAME = '<script>alert(1)</script> $\\x$ "a"'


@pytest.fixture(scope="module")
def result():
    recording = record(ramp(), Setup(own=True, stc31_offset=0.003))[0]
    meta = replace(recording.meta, emulated=True, mask_id=NAME)
    notice = Notice("odd", NAME)
    return analyze(replace(recording, name=NAME, meta=meta, warnings=(notice,)), mass_kg=76)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return write_report([result], tmp_path_factory.mktemp("report")).parent


def test_the_page_is_self_contained_and_leads_with_what_matters(result, folder):
    html = (folder / "report.html").read_text("utf-8")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', html))
    assert html.count("<img") == 2 + 9 + 1 + 4 + 4
    headline = f"{result.peak.vo2_ml_min / 76:.1f} <span>mL/kg/min"
    order = ["Emulated:", "This measurement", headline, "VT1", "5 Maximal", "<details", "Raw read"]
    assert sorted(order, key=html.index) == order
    assert "<script" not in html
    assert not re.search(r"\b(nan|None)\b", re.sub(r"data:[^\"]*", "", html))


def test_the_breath_table_reads_back_to_the_same_result(result, folder):
    again = analyze(read(folder / "breaths.csv")[0])
    assert again.peak.vo2_ml_min == pytest.approx(result.peak.vo2_ml_min, rel=1e-3)
    assert again.peak.power_w == pytest.approx(result.peak.power_w, abs=1)
    assert again.peak.hr_bpm == pytest.approx(result.peak.hr_bpm, abs=1)
    assert json.loads((folder / "summary.json").read_text()) == result.summary()


@pytest.mark.parametrize("method", ["corrected", "uncorrected"])
def test_an_empty_recording_still_has_a_page(tmp_path, method):
    empty = analyze(Recording("empty", Pressure(), Gas()), method=method)
    html = write_report([empty], tmp_path).read_text("utf-8")
    assert "No result" in html
    assert "No breath was found" in html


def test_several_tests_share_one_page(result, tmp_path):
    empty = analyze(Recording("empty", Pressure(), Gas()))
    html = write_report([result, analyze(steady()), empty], tmp_path).read_text("utf-8")
    assert "Progress over 3 tests" in html
    assert "Emulated:" in html
    assert "<script" not in html
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_files_of_others_are_kept_and_ours_are_replaced(tmp_path):
    for name in ("breaths.csv", "summary.json", "report.html"):
        (tmp_path / name).write_text("mine")
    empty = analyze(Recording("empty", Pressure(), Gas()))
    for _ in range(2):
        assert write_report([empty], tmp_path).name == "report-2.html"
    assert sorted(path.read_text("utf-8") == "mine" for path in tmp_path.iterdir()) == [
        0,
        0,
        0,
        1,
        1,
        1,
    ]


def test_prose_sets_commands_and_subscripts_but_no_markup_of_the_users():
    assert page.prose("`vo2mask <b>` CO2") == "<code>vo2mask &lt;b&gt;</code> CO₂"
