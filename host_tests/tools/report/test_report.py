import json
import re
from dataclasses import replace

import numpy as np
import pytest

from simulations import phone
from simulations.synthetic import Setup, ramp, record, steady
from vo2mask.analysis import analyze
from vo2mask.analysis.result import Verdict
from vo2mask.errors import Notice
from vo2mask.reading import read
from vo2mask.recording import Gas, Pressure, Recording
from vo2mask.report import page, panels, progress, progress_html, report_html, write_report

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
    headline = f"{result.likely_ml_min / 76:.1f} <span>mL/kg/min"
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


def words(*results):
    html = progress_html(results) if len(results) > 1 else report_html(*results)
    body = html.partition("<body>")[2].replace("&nbsp;", " ")
    return " ".join(re.sub(r"<[^>]+>", " ", body).split())


def failed(result):
    return replace(result, verdict=Verdict("failed", "A cause.", "A remedy."))


def test_the_first_page_has_what_a_coach_hands_over():
    given = {"athlete": NAME, "note": "Windy day", "vt1_ml_min": 2300, "ramp": "45W+24@0"}
    result = analyze(ramp(), mass_kg=100, sex="male", age_years=25, **given)
    first_page = words(result).partition("Stage by stage")[0]
    for expected in ("is good", "th percentile", "FRIEND 2017", "W planned", "Set by the user"):
        assert expected in first_page
    assert "&lt;script&gt;" in first_page and "Windy day" in first_page
    assert "Fat burned" not in words(result)  # RER was over 1 for a part of the test
    assert "Fat burned" in words(analyze(steady()))


def test_a_test_at_rest_leads_with_resting_energy():
    first_page = words(analyze(steady(vo2=250, rer=0.8))).partition("Stage by stage")[0]
    assert "Resting energy 1,737 kcal/day" in first_page and "VO₂peak" not in first_page


def test_a_failed_test_shows_its_cause_and_no_finding():
    result = analyze(ramp(), mass_kg=76, sex="male", age_years=25)
    findings = [f"{vo2:,.0f}" for vo2 in (result.peak.vo2_ml_min, result.vt1.vo2_ml_min)]
    assert all(each in words(result) for each in findings)
    for text in (words(failed(result)), words(failed(result), analyze(steady()))):
        assert "failed. A cause. What to do: A remedy." in text
        assert not any(each in text for each in (*findings, "percentile", "zone"))


def test_a_page_names_no_option():
    advice = Notice("odd", "Give --pressure-hpa or --altitude-m, or --new-thing FILE.")
    text = words(analyze(replace(ramp(), warnings=(advice,)), sex="female"))
    assert "Give the air pressure or the altitude, or the new thing setting." in text
    assert "--" not in text


def test_a_panel_with_almost_no_data_gives_way():
    source = ramp()
    source.vco2_ml_min[40:] = np.nan
    titles = [plot.title for plot in panels.nine(analyze(source))]
    assert "V-slope" not in titles and "Ventilation against O₂ uptake" in titles


def test_each_change_is_from_the_last_sound_test_of_its_kind():
    first, slightly, clearly = (analyze(ramp(top=top)) for top in (3800, 3900, 4500))
    results = [first, analyze(steady()), slightly, failed(first).for_people(), clearly]
    peaks = [each.get("peak") for each in progress.changes(results)]
    assert [each and (each.since, each.real) for each in peaks] == [
        *(None, None, (1, False), None, (3, True))
    ]
    text = words(*results)
    assert "from test 1 to test 5 +18.4 %" in text
    assert re.search(r"\+2.6 % \(\+\d+ W\) since test 1, within the noise", text)
    ranges = (*first.vt1.range_power_w, *first.vt1.range_hr_bpm)
    assert "{:.0f}–{:.0f} W {:.0f}–{:.0f}".format(*ranges) in text


def test_another_mask_adds_its_own_errors_to_the_noise(result):
    other = replace(
        result, source=replace(result.source, meta=replace(result.source.meta, mask_id="B"))
    )
    same, different = (progress.overall([result, later])[1] for later in (result, other))
    assert different.noise_percent > 1.3 * same.noise_percent


def test_a_planned_load_is_not_written_as_a_measured_one(tmp_path):
    write_report([analyze(ramp(), ramp="45W+24@0")], tmp_path)
    assert analyze(read(tmp_path / "breaths.csv")[0]).load_source is None


def test_on_a_phone_the_detail_is_folded_and_on_paper_it_is_not(folder):
    if not phone.CHROMIUM:
        pytest.skip("needs chromium on PATH")
    size = "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
    with phone.chromium() as browser:
        tab = browser.new_page(viewport={"width": 390, "height": 844})
        tab.goto((folder / "report.html").as_uri())
        width, height = tab.evaluate(size)
        assert width == 390 and height < 2800
        tab.emulate_media(media="print")
        assert tab.evaluate("document.querySelector('details img').checkVisibility()")
