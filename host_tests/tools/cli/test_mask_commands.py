"""settings, nearby, doctor and demo."""

import json
import re

import pytest
from click.testing import CliRunner

from simulations.emulation import boot, run_cli
from vo2mask.cli import cli
from vo2mask.emulator import gadgets
from vo2mask.emulator.board import HARD_RESET


def test_settings_take_what_people_type_and_restart_only_if_needed(rig):
    result = run_cli(boot(rig), "settings", "mass_kg=72,5", "pressure_hpa=none")
    assert re.search(r"mass_kg +72.5", result.stdout) and "restarts" not in result.stdout
    run_cli(rig, "settings", "goldencheetah=Yes", 'strap=Pölar "H10"')
    rig.run(10)
    assert rig.board.resets == [1, HARD_RESET]
    shown = run_cli(rig, "settings").stdout
    assert re.search("goldencheetah +true", shown)
    assert '"Pölar \\"H10\\""' in shown and "72.5" in shown


@pytest.mark.parametrize(
    ("word", "complaint"),
    [
        ("mass=70", "Did you mean mass_kg=70"),
        ("mass_kg=heavy", "takes a number"),
        ("mass_kg=nan", "takes a number"),
        ("mass_kg=3", "mass_kg must be from"),
        ("sda=26", "must differ"),
        ("throat_mm=16", "old tube"),
    ],
)
def test_a_bad_setting_changes_nothing(make_rig, word, complaint):
    stored = {"flow_reynolds": [1000], "flow_cd": [0.9]}
    rig = boot(make_rig(settings=stored), 4)
    result = run_cli(rig, "settings", word)
    assert result.exit_code == 2 and complaint in result.stderr
    assert json.loads(rig.read_files("/")["settings.json"]) == stored


def test_nearby_lists_straps(rig):
    rig.add_gadget("Polar H10 AB12", gadgets.HEART_RATE, gadgets.heart_packet)
    output = run_cli(rig, "nearby", usb=False).stdout
    assert "'Polar H10 AB12'" in output and "No trainer found" in output


def test_doctor_on_a_healthy_mask_and_a_faulty_one(rig):
    result = run_cli(boot(rig), "doctor", "--seconds", 4)
    rows = {line[:22].strip(): line[22:] for line in result.stdout.splitlines()}
    assert result.exit_code == 0 and "MISS" not in result.stdout
    assert 30 <= float(rows["Longest bus stretch"].split()[0]) < 40
    assert 60 < float(rows["Flash stall"].split()[0]) < 160
    assert 5 < float(rows["CPU load"].split()[0]) < 30
    rig.scd30.error_rate = 1
    result = run_cli(rig, "doctor", "--seconds", 6)
    assert result.exit_code == 1 and "CRC errors" in result.stdout


def test_demo_replays_a_table_and_replaces_only_its_own_output(tmp_path):
    table = tmp_path / "breaths in.csv"
    rows = (f"{2 * n},2000,1800,50,30" for n in range(25))
    table.write_text(
        "time_s,vo2_ml_min,vco2_ml_min,ve_l_min,rf_per_min\n" + "\n".join(rows) + "\n"
    )
    out = tmp_path / "out"
    out.mkdir()
    words = ["demo", "--out", str(out), "--wearer", str(table)]
    (out / "pressure.csv").write_text("someone's test")
    assert CliRunner().invoke(cli, words).exit_code == 2
    (out / "meta.json").write_text('{"emulated": true}')
    assert CliRunner().invoke(cli, words, catch_exceptions=False).exit_code == 0
    assert json.loads((out / "summary.json").read_text())["vo2max_ml_min"] == pytest.approx(
        2000, rel=0.04
    )
    assert (out / "report.html").stat().st_size > 50_000 and len(
        list(out.glob("screen-*.png"))
    ) == 5


@pytest.mark.slow
def test_a_real_carts_test_replayed_through_firmware_radio_and_logger(shared_data, tmp_path):
    table = shared_data / "cart_tests" / "spiro_ramp.csv"
    words = ["demo", "--out", str(tmp_path), "--wearer", str(table)]
    assert "; 0 lost." in CliRunner().invoke(cli, words, catch_exceptions=False).stdout
    found = json.loads((tmp_path / "summary.json").read_text())["vo2max_ml_min"]
    assert found == pytest.approx(5001.2, rel=0.045) and (tmp_path / "report.html").exists()
