"""The verdict "good" has to be earned, and the number that leads is our best estimate."""

import ast
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import vo2mask
from benchmarks import mishaps as trials
from simulations import flawed, mishaps, people, synthetic
from vo2mask.analysis import analyze
from vo2mask.analysis.maths.formulas import wire
from vo2mask.analysis.result import Term
from vo2mask.analysis.trust import classes, uncertainty
from vo2mask.cli import _findings
from vo2mask.emulator import protocols
from vo2mask.emulator.wearer import Wearer
from vo2mask.errors import Notice
from vo2mask.recording import Calibration, Guide
from vo2mask.report import content

PERSON = {"sex": "male", "age_years": 34}
RIDE = people.exercising(0, "bike", 420, warm_up_s=90)
GASES = ("vo2_ml_min", "vco2_ml_min", "ve_l_min")
PACKAGE = Path(vo2mask.__file__).parent


@cache
def sound():
    return trials.sound(RIDE, 0)


def codes(result):
    return {notice.code for notice in result.warnings}


def scaled(table, factor, names=GASES):
    return replace(table, **{name: factor * getattr(table, name) for name in names})


def with_meta(**meta):
    recording = sound().recording
    return replace(recording, meta=replace(recording.meta, **meta))


def until(table, end_s):
    rows = table.time_s <= end_s
    return replace(
        table, **{k: v[rows] for k, v in vars(table).items() if isinstance(v, np.ndarray)}
    )


def shown(result, capsys):
    """The terminal's text, and the words of the report."""
    _findings.show(result)
    page = re.sub(r"(?s)<style.*?</style>|<svg.*?</svg>|<[^>]*>", "", content.html([result]))
    return " ".join(capsys.readouterr().out.split()), " ".join(page.replace("&nbsp;", " ").split())


@pytest.mark.parametrize("geared", [True, False])
@pytest.mark.parametrize("mishap", [None, *mishaps.MISHAPS])
def test_no_mishap_is_good_with_the_truth_outside_the_interval(mishap, geared):
    if trials.is_a_limit(mishap, geared):
        pytest.skip("docs/verdict.md names this as a limit")
    result = sound().after(mishap, geared, geared)
    low, high = result.interval_ml_min
    assert low < sound().truth_ml_min < high or result.verdict.grade == "failed"
    if mishap is not mishaps.hose_blocks_slowly:
        assert (result.verdict.grade == "good") == (mishap is None)
        assert result.verdict.lower_bound == (mishap is not None)


def test_a_hose_that_blocks_is_allowed_for_in_a_runner_whose_cost_climbs_steeply():
    run = people.exercising(1, "treadmill", 420, warm_up_s=90)
    speed = np.where(run.load > 0, 0.35 * run.load.max() + 0.5 * run.load, 0)
    levelling = np.interp(run.time_s, (330, 540), (1, 0.95))
    test = trials.sound(scaled(replace(run, load=speed), levelling), 1)
    assert "flow_fading" not in codes(test.after(None, True, True))
    faded = test.after(mishaps.hose_blocks_slowly, True, True)
    assert "the load went on rising" in str(faded.warnings) and not test.misleads(faded)


def test_a_typed_ramp_stands_in_for_the_load_that_shows_a_blocking_hose():
    test, rising = sound(), (RIDE.time_s > 150) & (RIDE.time_s < 500)
    faded = mishaps.hose_blocks_slowly(mishaps.with_gear(test.recording, True, False), test.times)
    per_min = 60 * np.polyfit(RIDE.time_s[rising], RIDE.power_w[rising], 1)[0]
    ramp = f"{np.interp(100, RIDE.time_s, RIDE.power_w):.0f}W+{per_min:.0f}@3:30"
    assert not test.misleads(analyze(faded, ramp=ramp))


def test_the_interval_reaches_1_96_standard_errors_to_either_side():
    budget = [Term("a", "", 3.0, ""), Term("b", "", 4.0, "")]
    assert uncertainty.interval(1000, budget) == pytest.approx((906.6, 1103.0), abs=0.1)


@pytest.mark.parametrize("witness", ["power_w", "hr_bpm", "rf_per_min", "ve_l_min"])
def test_each_witness_alone_can_deny_the_peak(witness):
    others = {"power_w", "hr_bpm", "rf_per_min", "ve_l_min"} - {witness}
    table = scaled(RIDE, np.nan, others)
    assert analyze(table).verdict.grade == "good"
    top = analyze(table).peak.vo2_ml_min
    for times_s, most in (((310, 540), (0.58, 0.55)), ((440, 480), (0.85, 0.6))):  # levels; falls
        kept = np.minimum(1, top * np.interp(table.time_s, times_s, most) / table.vo2_ml_min)
        assert "peak_missed" in codes(analyze(scaled(table, kept, GASES[:2])))


def test_a_gap_away_from_the_peak_does_no_harm():
    early = (RIDE.time_s > 200) & (RIDE.time_s < 300)
    assert analyze(scaled(RIDE, np.where(early, np.nan, 1))).verdict.grade == "good"
    lost_in_recovery = sound().times._replace(onset_s=sound().times.peak_s + 60)
    result = analyze(mishaps.pressure_missing(sound().recording, lost_in_recovery))
    assert result.verdict.grade == "good"


def test_the_users_own_end_is_no_missed_peak():
    result = analyze(sound().recording, end_s=sound().times.onset_s)
    assert result.verdict.grade == "good" and not result.verdict.lower_bound


def test_a_lower_bound_is_called_one_and_gets_no_percentile(capsys):
    result = analyze(mishaps.pressure_missing(sound().recording, sound().times), **PERSON)
    assert result.summary()["vo2max_is_lower_bound"] and result.summary()["percentile"] is None
    assert all("at least" in text and "or more" in text for text in shown(result, capsys))


def test_a_guided_test_whose_recording_ends_in_the_work_is_a_lower_bound():
    steps = np.array([wire.STEP_WARM_UP, wire.STEP_WORK], float)
    guide = Guide(np.array([90.0, 200.0]), steps, np.nan * steps, np.nan * steps)
    cut = flawed.cut(replace(sound().recording, guide=guide), sound().times.onset_s)
    assert analyze(cut).verdict.lower_bound


def test_a_test_that_was_broken_off_gets_no_percentile():
    assert analyze(RIDE, **PERSON).ranking
    panting = synthetic.steady(45, 0.8, 900, 1.15, 240, power_w=40)
    for table in (until(RIDE, 150), until(RIDE, 330), panting):
        result = analyze(table, mass_kg=70, **PERSON)
        assert result.ranking is None and "no_percentile" in codes(result)


@pytest.mark.parametrize("bit", [1 << n for n in range(15)])
def test_the_report_doubts_what_the_mask_doubted_and_nothing_else(bit):
    result = analyze(with_meta(mask_advice=bit))
    assert result.verdict.grade == ("doubtful" if bit & wire.DOUBTS else "good")


def test_a_warning_that_nobody_has_classed_is_never_good():
    result = analyze(replace(RIDE, warnings=(Notice("brand_new", "Something is odd."),)))
    assert (result.verdict.grade, result.verdict.cause) == ("doubtful", "Something is odd.")


def raised_codes():
    folders = (PACKAGE / "analysis", PACKAGE / "reading")
    paths = [path for folder in folders for path in folder.rglob("*.py")]
    for path in (*paths, PACKAGE / "calibration" / "printed.py", *PACKAGE.glob("report/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            called = isinstance(node, ast.Call) and node.args and ast.unparse(node.func)
            if called and re.search(r"(Notice|Finding|warn)$", called):
                texts = (n.value for n in ast.walk(node.args[0]) if isinstance(n, ast.Constant))
                yield from (text for text in texts if isinstance(text, str))


def test_every_warning_in_the_source_is_classed_and_documented():
    found = set(raised_codes())
    assert {"reboot", "damaged_rows", "leak_suspected"} < found and not found - classes.CLASSED
    pages = (PACKAGE.parents[1] / "docs").rglob("*.md")
    text = "".join(page.read_text("utf-8") for page in pages)
    assert not {code for code in found if f"`{code}`" not in text}


def test_two_signs_together_fail_a_test_and_a_cart_hears_nothing_of_tubes():
    low, rich = scaled(RIDE, 0.65), scaled(RIDE, 1.45, ["vco2_ml_min"])
    leaky = scaled(RIDE, np.where(RIDE.time_s > 400, 0.75, 1))
    both = scaled(rich, 0.65)
    results = [analyze(table) for table in (low, rich, leaky, both, scaled(RIDE, 3))]
    assert [result.verdict.grade for result in results] == ["doubtful"] * 3 + ["failed"] * 2
    for result in results:
        assert not re.search("tube|hose|valve|vo2mask", str(result.summary()))


def test_o2_that_is_often_missing_is_doubted_even_away_from_the_peak():
    recording, gas = sound().recording, sound().recording.gas
    grades = []
    for lost_s in (30, 150):
        o2 = np.where((gas.time_s > 200) & (gas.time_s < 200 + lost_s), np.nan, gas.o2_percent)
        result = analyze(replace(recording, gas=replace(gas, o2_percent=o2)))
        assert "o2_gaps" in codes(result) and not result.verdict.lower_bound
        grades.append(result.verdict.grade)
    assert grades == ["good", "doubtful"]


def test_flow_is_doubted_once_much_of_the_peak_is_clipped():
    recording, pressure = sound().recording, sound().recording.pressure
    verdicts = []
    for top_pa in (520, 1100):  # as through a narrower throat
        gain = top_pa / pressure.pressure_pa.max()
        tube = replace(recording.meta.tube, cd=recording.meta.tube.cd / gain**0.5)
        clipped = replace(pressure, pressure_pa=(gain * pressure.pressure_pa).clip(max=500))
        result = analyze(replace(with_meta(tube=tube), pressure=clipped))
        assert "flow_clipped" in codes(result)
        verdicts.append(result.verdict)
    assert verdicts[0].grade == "good"
    assert verdicts[1].grade == "doubtful" and "limit" in verdicts[1].cause


@pytest.mark.parametrize(
    ("table", "grade"),
    [
        (scaled(RIDE, 1 / 75, GASES[:2]), "failed"),  # per kg, and taken for mL/min
        (scaled(RIDE, 1 / 14), "failed"),
        (scaled(RIDE, 1 / 5, GASES[:2]), "doubtful"),
        (scaled(RIDE, 2.5), "failed"),
    ],
)
def test_an_impossible_vo2_is_never_good(table, grade):
    result = analyze(scaled(replace(table, mass_kg=None), np.nan, ["power_w", "hr_bpm"]))
    assert result.verdict.grade == grade and "implausible" in codes(result)


def test_an_uncalibrated_mask_is_rough_and_leads_with_the_likely_value(capsys):
    result = analyze(with_meta(calibration=Calibration()), **PERSON)
    summary = result.summary()
    likely, reading = summary["vo2max_likely_ml_kg_min"], summary["vo2max_ml_kg_min"]
    assert (summary["verdict"], summary["verdict_word"]) == ("good", "rough")
    assert summary["verdict_cause"] is None and 0.8 < likely / reading < 0.93
    for text in shown(result, capsys):
        assert text.index(f"{likely:.1f}") < text.index(f"{reading:.1f}")
        assert "rough" in text.lower() and "is good" not in text
        assert text.count("simulated flaws") == 1
        assert set(re.findall(r"calibrate (\w+)", text)) == {summary["next_calibration"]["code"]}
    assert analyze(sound().recording).verdict.word == "good"


def test_terminal_and_report_advise_a_good_mask_the_same_calibration(capsys):
    result = analyze(sound().recording)
    assert result.verdict.word == "good"
    for text in shown(result, capsys):
        assert set(re.findall(r"calibrate (\w+)", text)) == {result.next_calibration.code}


def test_the_percentile_follows_the_likely_value():
    person = {"sex": "male", "age_years": 25, "mass_kg": 85}
    mask = analyze(with_meta(calibration=Calibration()), **person)
    cart = analyze(scaled(RIDE, mask.likely_ml_min / analyze(RIDE).peak.vo2_ml_min), **person)
    assert cart.likely_ml_min == cart.peak.vo2_ml_min and cart.verdict.word == "good"
    assert mask.ranking.percentile == pytest.approx(cart.ranking.percentile)


@pytest.mark.parametrize("steady", [True, False])
def test_rest_is_rough_even_when_calibrated_and_has_no_vo2peak(steady, capsys):
    table = scaled(protocols.steady(330), np.nan, ["power_w"])
    table = table if steady else scaled(table, np.where(table.time_s % 240 < 120, 0.7, 1.1))
    recording = flawed.recorded(Wearer(table), air_after_s=60)
    meta = replace(recording.meta, calibration=sound().recording.meta.calibration)
    result = analyze(replace(recording, meta=meta), **PERSON)
    assert np.isfinite(result.likely_resting_kcal_per_day) == steady
    for text in shown(result, capsys):
        assert "rough" in text.lower() and "Resting energy" in text
        assert not re.search("VO.(peak|max)|ercentile", text)
