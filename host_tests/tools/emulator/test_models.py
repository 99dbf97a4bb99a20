"""The other published masks, from the command line to the analysed breath."""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from simulations.emulation import boot, run_cli
from vo2mask.analysis import analyze
from vo2mask.cli import cli
from vo2mask.emulator import protocols, scenarios
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.scene import Ambient, Venturi
from vo2mask.emulator.wearer import Wearer
from vo2mask.errors import InputError
from vo2mask.reading import read

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_recording_names_its_pressure_sensor_and_older_ones_are_the_stock_one(tmp_path):
    names = ("recording_other_mask", "recording_format_1", "recording_prototype")
    parts = [read(FIXTURES / name)[0].meta.pressure_sensor.name for name in names]
    assert parts == ["d6f-ph0025", "sdp810-500", "sdp810-500"]
    meta = shutil.copytree(FIXTURES / names[0], tmp_path / "copy") / "meta.json"
    meta.write_text(meta.read_text().replace("d6f-ph0025", "xgzp6897"))
    with pytest.raises(InputError, match="xgzp6897.*one of sdp810-500"):
        read(meta.parent)


def test_an_omron_mask_with_no_scd30_gives_true_volumes_at_altitude(make_rig, tmp_path):
    """The room is as warm as the breath that the analysis assumes."""
    table, tube = protocols.steady(24, 29.6, 60), Venturi(26, 16)
    wearer = Wearer(table, 14, Ambient(hpa=850, celsius=31), tube, flaws=IDEAL)
    rig = make_rig(wearer, model="instructables-16", settings={"pressure_hpa": 850})
    rig.wait(scenarios.record(rig, tmp_path, wearer.end_s + 1))
    (recording,) = read(tmp_path)
    found = analyze(recording).breaths.vt_l[1:]
    assert found.size > 8 and found.mean() == pytest.approx(wearer.breaths[-1].btps_l, rel=0.01)


def test_settings_set_a_model_and_restart(rig):
    result = run_cli(boot(rig), "settings", "--model", "Snork", "sex=Female")
    assert "calibrate flow" in result.stdout and "restarts" in result.stdout
    rig.board.power_off()
    stored = json.loads(rig.read_files("/")["settings.json"])
    assert (stored["sda"], stored["tube_known"], stored["sex"]) == (21, False, "female")


@pytest.mark.parametrize("command", ["demo", "emulate"])
def test_an_unknown_fault_is_refused_with_the_list_and_nothing_else(command):
    result = CliRunner().invoke(cli, [command, "--fault", "smoke"], catch_exceptions=False)
    (line,) = result.output.splitlines()
    assert result.exit_code == 2 and "'smoke'" in line and "scd30-first-zero" in line


def test_closing_an_unused_rig_leaves_no_traceback(caplog):
    with scenarios.equipped(Wearer(protocols.ramp())):
        pass
    assert not [record for record in caplog.records if record.exc_info]
