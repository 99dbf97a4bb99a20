"""Who is compared with whom, and on what scale."""

import json
import re
import shutil
from dataclasses import replace
from html import unescape
from urllib.parse import unquote

import pytest
from click.testing import CliRunner

from simulations.synthetic import Setup, ramp, record, steady, write
from vo2mask import athletes
from vo2mask.analysis import analyze
from vo2mask.cli import cli
from vo2mask.recording import Calibration
from vo2mask.report import people, progress, progress_html, write_report

DAY_S, TODAY = 86400, 1.8e9
CALIBRATED = Calibration(o2_offset_pct=-1.5, o2_mixture_pct=16.7, bag_ratio=1.14)


def words(results):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", progress_html(results))).split())


def person(day, **facts):
    return analyze(replace(ramp(), started=day and TODAY + day * DAY_S), **facts)


def with_meta(recording, **meta):
    return replace(recording, meta=replace(recording.meta, **meta))


@pytest.fixture(scope="module")
def gain():
    """Two recordings of one mask, the second with 12 % more VO2."""
    return [record(ramp(top=top), Setup(own=True, pressure_hpa=900))[0] for top in (3400, 3808)]


@pytest.mark.parametrize("calibrated", [0, 1])
def test_a_calibration_between_two_tests_does_not_hide_a_gain(gain, calibrated):
    tests = list(gain)
    tests[calibrated] = with_meta(tests[calibrated], calibration=CALIBRATED)
    tests = [with_meta(test, pressure_hpa=None) for test in tests]
    results = [analyze(test, altitude_m=990, mass_kg=70) for test in tests]
    assert abs(progress.overall(results)[1].percent - 12) > 3
    text = words(results)
    assert float(re.search(r"to test 2 \+([\d.]+) %", text)[1]) == pytest.approx(12, abs=1)
    assert f"with the calibration of test {calibrated + 1}" in text and "more than the" in text
    own, (_, again) = results[1 - calibrated], progress.alike(results)[1 - calibrated]
    assert again.vt1.power_w == own.vt1.power_w
    assert f"own report gives {own.likely_ml_min:,.0f}" in text


def test_a_calibration_done_again_widens_the_noise_and_says_so(gain):
    first, second = (with_meta(test, calibration=CALIBRATED) for test in gain)
    redone = with_meta(second, calibration=replace(CALIBRATED, bag_ratio=1.1))
    same, changed = ([analyze(first), analyze(later)] for later in (second, redone))
    assert progress.alike(changed) == {}
    noises = [progress.overall(pair)[1].noise_percent for pair in (same, changed)]
    assert noises[1] > 1.1 * noises[0]
    assert "calibration changed" in words(changed) and "calibration changed" not in words(same)


def test_another_mask_lends_no_calibration(gain):
    other = with_meta(gain[1], calibration=CALIBRATED, mask_id="B")
    results = [analyze(gain[0]), analyze(other)]
    assert progress.alike(results) == {} and "Another instrument" in words(results)


def test_the_page_follows_the_likely_value():
    first = person(1)
    second = replace(person(2), likely_share=0.8)
    assert [round(c.percent) for c in progress.changes([first, second])[1].values()] == [-20] * 3
    assert f"to {second.likely_ml_min:,.0f} mL/min" in words([first, second])
    assert f"VO₂max {second.likely_ml_min:,.0f}" in words([second])


def test_a_lower_bound_is_marked_and_gives_no_change():
    results = [person(day) for day in (1, 2, 3)]
    results[1] = replace(results[1], verdict=replace(results[1].verdict, lower_bound=True))
    assert [each and each["peak"].since for each in progress.changes(results)] == [{}, {}, 1]
    assert f"at least {results[1].likely_ml_min:,.0f}" in words(results)


def test_a_ramp_that_was_given_up_is_no_loss_of_fitness():
    full, short = analyze(ramp()), analyze(ramp(reach=0.7))
    short = replace(short, verdict=full.verdict)
    change = progress.overall([full, short])[1]
    assert change.percent < -change.noise_percent and not change.real
    assert "difference in effort" in words([full, short])


def test_a_threshold_on_which_the_methods_disagree_has_more_noise():
    first = person(1)
    vague = replace(first, vt1=replace(first.vt1, spread_ml_min=(1500, 3000)))
    usual, wide = (progress.changes([first, each])[1]["vt1"] for each in (first, vague))
    assert wide.noise_percent > 2 * usual.noise_percent


def test_tests_at_rest_are_compared_by_resting_energy():
    results = [analyze(steady(vo2=vo2, rer=0.8)) for vo2 in (250, 300)]
    assert "Resting energy, from test 1 to test 2 +20.0 % It went from 1,737" in words(results)


@pytest.mark.parametrize(
    ("day", "facts", "different"),
    [
        (2, {"sex": "female"}, True),
        (2, {"age_years": 33}, True),
        (900, {"age_years": 28}, True),
        (2, {"mass_kg": 55}, True),
        (None, {"age_years": 55}, True),
        (2, {"age_years": 31, "mass_kg": 78}, False),
        (900, {"age_years": 33, "mass_kg": 60}, False),
        (900, {}, False),
        (None, {"age_years": 33}, False),
        (2, {"age_years": None, "sex": None, "mass_kg": None}, False),
    ],
)
def test_unnamed_tests_of_different_people_get_a_warning_and_no_change(day, facts, different):
    man = {"sex": "male", "age_years": 30, "mass_kg": 80}
    results = [person(1, **man), person(day, **man | facts)]
    warned = [people.DIFFERENT_PEOPLE in result.warnings for result in people.warned(results)]
    assert warned == [different] * 2
    text = words(results)
    assert ("since test 1" in text, "from test 1" in text) == (not different,) * 2
    assert ("cannot all be one person's" in text) == different


def test_a_test_that_may_be_either_persons_is_compared_with_neither():
    results = [person(n + 1, sex=sex) for n, sex in enumerate(("male", None, "female", "male"))]
    assert [each and each["peak"].since for each in progress.changes(results)] == [{}, {}, {}, 1]


def test_two_names_on_one_page_are_each_compared_only_with_themselves():
    text = words([person(n + 1, athlete=name) for n, name in enumerate(("Ann", "Bob", "Ann"))])
    assert "Bob" in text and "since test 1" in text and "since test 2" not in text
    assert "of different people" in text and "without a name" not in text


def test_each_athlete_gets_a_page_inside_the_folder(tmp_path):
    names = ["Zoë  Li", "ZOË LI", "../../<script>", "script", "CON", "李" * 80, "?", None]
    results = [analyze(steady(), athlete=name) for name in names]
    for _ in range(2):
        index = write_report(results, tmp_path / "out").read_text("utf-8")
    links = [unquote(link) for link in re.findall(r'<a href="([^"]+)"', index)]
    assert len(links) == 7 and "<script" not in index
    assert sorted(path.name for path in tmp_path.rglob("*.*")) == sorted([*links, "report.html"])
    assert "progress over 2 tests" in (tmp_path / "out" / "athlete-zoë-li.html").read_text("utf-8")


def test_a_name_cannot_steer_a_terminal():
    assert athletes.tidy(" Ann\x1b[2J\n Lee ") == "Ann [2J Lee"


def test_a_folder_of_zips_is_sorted_by_person(tmp_path):
    wearers = [{"athlete": "Ann"}, {"athlete": "ann"}, {"sex": "male"}, {"sex": "female"}]
    for n, wearer in enumerate(wearers):
        test = record(steady(30, 2, 2000, seconds=60), Setup(seed=n, own=True))[0]
        meta = write(test, tmp_path / str(n)) / "meta.json"
        meta.write_text(json.dumps(json.loads(meta.read_text()) | wearer))
        shutil.make_archive(tmp_path / "zips" / f"test{n}", "zip", meta.parent)
    arguments = ["analyze", str(tmp_path / "zips"), "--json", "--out", str(tmp_path / "out")]
    summary = json.loads(CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout)
    mixed = [each for each in summary["warnings"] if each["code"] == "different_people"]
    assert [each["message"][:5] for each in mixed] == ["test2", "test3"]
    pages = {path.name for path in (tmp_path / "out").iterdir()}
    assert pages == {"report.html", "athlete-ann.html", "athlete-unnamed.html"}
