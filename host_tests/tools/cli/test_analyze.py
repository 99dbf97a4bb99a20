import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from simulations import synthetic
from vo2mask.cli import cli
from vo2mask.report import page
from vo2mask.report.files import breaths_csv

KEYS = {
    *("vo2max_ml_min", "vo2max_ml_kg_min", "vo2max_interval_ml_min", "o2_litres", "breaths"),
    *("peak_flow_l_min", "vt1_vo2_ml_min", "vt2_vo2_ml_min", "warnings"),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")
    recording = synthetic.record(synthetic.steady(30, 2, 2000, seconds=90))[0]
    return synthetic.write(recording, tmp_path / "run")


def analyze(*arguments):
    return CliRunner().invoke(cli, ["analyze", *map(str, arguments)], catch_exceptions=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("method", ["corrected", "uncorrected"])
def test_json_is_one_object_and_writes_nothing(folder, method):
    before = contents(folder.parent)
    summary = json.loads(analyze(folder, "--json", "--mass", 80, "--method", method).stdout)
    assert KEYS <= summary.keys()
    assert summary["vo2max_ml_kg_min"] == pytest.approx(summary["vo2max_ml_min"] / 80, rel=1e-5)
    assert contents(folder.parent) == before


@pytest.mark.parametrize("options", [["--json"], []], ids=["json", "report"])
def test_only_light_libraries_are_imported(folder, options):
    command = [sys.executable, "-X", "importtime", "-m", "vo2mask", "analyze", folder, *options]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "numpy" in imported and ("jinja2" in imported) == (not options)
    assert not any(name in imported for name in ("scipy", "matplotlib", "bleak", "rich"))


def test_the_report_joins_the_recording_without_changing_it(folder):
    before, summary = contents(folder), analyze(folder, "--json").stdout
    for _ in range(2):
        outcome = analyze(folder)
    assert "VO2peak" in outcome.stdout
    assert "sea level" in outcome.stderr
    assert before.items() <= contents(folder).items()
    assert {p.name for p in contents(folder).keys() - before} == {
        "report.html",
        "breaths.csv",
        "summary.json",
    }
    assert analyze(folder, "--json").stdout == summary


def test_a_breath_table_is_never_written_over(folder, tmp_path):
    out = tmp_path / "out"
    analyze(folder, "--out", out)
    edited = "\n".join((out / "breaths.csv").read_text().splitlines()[:-3]) + "\n\n"
    (out / "breaths.csv").write_text(edited)
    assert analyze(out / "breaths.csv", "--out", out).exit_code == 0
    assert (out / "breaths.csv").read_text() == edited


def test_a_read_only_folder_sends_the_report_to_the_working_folder(folder, monkeypatch):
    def save(path, text, real=page.save):
        if folder in path.parents:  # permissions alone would not stop root
            raise PermissionError(13, "Permission denied")
        return real(path, text)

    monkeypatch.setattr(page, "save", save)
    assert "run-report" in analyze(folder).stdout
    assert (folder.parent / "cwd" / "run-report" / "report.html").is_file()
    refused = analyze(folder, "--out", folder)
    assert refused.exit_code == 2
    assert "another folder" in refused.stderr


def test_several_tests_give_one_object(folder, tmp_path):
    other = synthetic.write(synthetic.record(synthetic.steady(seconds=60))[0], tmp_path / "rest")
    summary = json.loads(analyze(folder, other, "--json").stdout)
    assert [test["name"] for test in summary["tests"]] == ["run", "rest"]
    assert summary["warnings"][0]["message"].startswith("run: ")


@pytest.mark.parametrize(
    "option", ["--mass", "--pressure-hpa", "--altitude-m", "--age", "--window-s"]
)
def test_bad_values_exit_2(folder, option):
    for value in ("nan", "inf", "-900", "101325", "many"):
        outcome = analyze(folder, "--json", f"{option}={value}")
        assert (outcome.exit_code, outcome.stdout) == (2, "")
        assert value in outcome.stderr


def test_the_coachs_options_reach_the_result(tmp_path):
    (tmp_path / "ramp.csv").write_text(breaths_csv(synthetic.ramp()))
    given = ["--vt1", "2,1 L/min", "--start", "1:00", "--end", "11:00", "--name", "Kim"]
    given += ["--sex", "Female", "--age", "31", "--mass", "170lb"]
    summary = json.loads(analyze(tmp_path / "ramp.csv", "--json", *given).stdout)
    assert (summary["vt1_vo2_ml_min"], summary["vt1"]["set_by_user"]) == (2100, True)
    assert summary["duration_s"] == pytest.approx(600, abs=5)
    assert (summary["athlete"], summary["percentile"]) == ("Kim", 95)
    assert len(summary["training_zones"]) == 5


def test_the_terminal_shows_no_figure_of_a_failed_test(folder, tmp_path):
    (tmp_path / "odd.csv").write_text(breaths_csv(synthetic.steady(30, 2, 3333, rer=0.5)))
    printed = analyze(tmp_path / "odd.csv").stdout
    assert "FAILED" in printed and "Remedy" in printed and "3333" not in printed
    assert json.loads(analyze(tmp_path / "odd.csv", "--json").stdout)["vo2max_ml_min"] == 3333


def test_one_person_is_chosen_from_a_table_of_several(tmp_path):
    rows = ["name,time_s,vo2_ml_min,ve_l_min"]
    for name, vo2 in (("Ann", 2000), ("Bob", 3000)):
        rows += [f"{name},{2 * n},{vo2 + n % 3},{vo2 / 40}" for n in range(60)]
    (tmp_path / "club.csv").write_text("\n".join(rows) + "\n")
    assert len(json.loads(analyze(tmp_path / "club.csv", "--json").stdout)["tests"]) == 2
    summary = json.loads(analyze(tmp_path / "club.csv", "--json", "--test", "Bob").stdout)
    assert summary["vo2max_ml_min"] == pytest.approx(3000, abs=2)
    refused = CliRunner().invoke(cli, ["compare", *[str(tmp_path / "club.csv")] * 2])
    assert refused.exit_code == 2 and "--test" in refused.stderr
