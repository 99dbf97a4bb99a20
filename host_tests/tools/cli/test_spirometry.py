import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

from simulations.emulation import boot, run_cli
from vo2mask.cli import cli
from vo2mask.emulator.lungs import Blast, Blower
from vo2mask.emulator.scene import Venturi

BLAST = Blast(6, 3.5, slow_share=0)


def run(*words):
    return CliRunner().invoke(cli, ["spirometry", *map(str, words)], catch_exceptions=False)


def table(path, header="time_s,flow_l_s", per_s=1, per_l_s=1):
    rows = (f"{t * per_s:.3f},{BLAST.flow_l_s(t - 1) * per_l_s:.4f}" for t in np.arange(900) / 100)
    path.write_text("\n".join([header, *rows, ""]))
    return path


@pytest.mark.parametrize(
    "form",
    [
        (),
        ("Time,Flow",),
        ("Zeit,Fluss", 1000),
        ("Time (ms),Flow (L/min)", 1000, 60),
        ("t_s,Flow [mL/s] BTPS", 1, 1000),
    ],
)
def test_a_flow_table_in_any_unit(tmp_path, form):
    result = json.loads(run(table(tmp_path / "blow.csv", *form), "--json").stdout)
    assert (result["pef_l_s"], result["fvc_l"]) == approx((6, 3.5), rel=0.005)
    assert [path.name for path in tmp_path.iterdir()] == ["blow.csv"]


def test_the_page_keeps_a_name_as_text_and_replaces_no_file_of_the_users(tmp_path):
    (tmp_path / "spirometry.html").write_text("mine")
    result = run(table(tmp_path / "a&b.csv"), "--out", tmp_path)
    page = (tmp_path / "spirometry-2.html").read_text(encoding="utf-8")
    assert "3.50 L" in result.stdout and "a&amp;b.csv" in page and page.count("<img") == 3
    assert (tmp_path / "spirometry.html").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_s,volume\n0,1\n", "no column named flow"),
        ("time_s,flow_l_s\n0,1\n0.01,2\n", "only 2 samples"),
        ("time_s,flow_l_s\n0,1\n0.02,2\n0.01,3\n", "line 4: time does not advance"),
        ("time_s,flow\n0,1\n0.01,300\n", "flow_l_min"),
        ("time_s,flow_l_s\n" + "".join(f"{10 * n},1\n" for n in range(20)), "time_ms"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    result = run(tmp_path / "bad.csv")
    assert result.exit_code == 2 and "bad.csv" in result.stderr and cause in result.stderr


def test_guided_blows_over_the_radio_end_when_repeatable(make_rig, tmp_path):
    tube = Venturi(26, 19)
    rig = boot(make_rig(Blower([BLAST] * 3, start_s=23, every_s=9, tube=tube)))
    words = ("--inlet-mm", 26, "--throat-mm", 19, "--out", tmp_path, "--json")
    live = run_cli(rig, "spirometry", *words, usb=False)
    result = json.loads(live.stdout)
    for key in ("pef_l_s", "fev1_l", "fvc_l"):
        assert result[key] == approx(getattr(BLAST, key), rel=0.025)
    assert result["fvc_grade"] == "A" and "Blow 3: acceptable" in live.stderr
    assert "Done." in live.stderr and (tmp_path / "spirometry.html").exists()
    assert json.loads(run(tmp_path, "--json").stdout) == result


def test_a_blow_with_lost_packets_is_flagged(make_rig, tmp_path):
    rig = boot(make_rig(Blower([BLAST], start_s=23)))
    rig.loop.call_at(23.3, setattr, rig.radio, "drop_rate", 1.0)
    rig.loop.call_at(23.5, setattr, rig.radio, "drop_rate", 0.0)
    live = run_cli(rig, "spirometry", "--blows", 1, "--out", tmp_path, "--json", usb=False)
    assert json.loads(live.stdout)["fvc_l"] is None and "samples lost" in live.stderr
