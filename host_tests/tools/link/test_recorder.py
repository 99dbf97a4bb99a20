import asyncio
import csv
import errno
import functools
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from simulations.emulation import boot, fill_disk, meanwhile, run_cli
from vo2mask.cli import cli
from vo2mask.emulator import protocols
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.packets import Sample
from vo2mask.link.recorder import Recorder
from vo2mask.protocol import wire
from vo2mask.reading import read
from vo2mask.writer import Writer

# Just after the ticks wrap, the firmware's count of milliseconds is its only number over 2^30.
ON_TO_DAY_49 = """
import sys
core = sys.modules['firmware.core']
for name, value in list(core.__dict__.items()):
    if type(value) is int and value > 1 << 30:
        setattr(core, name, (1 << 32) - 15_000)
"""


def stamps(folder, name="pressure.csv"):
    with (folder / name).open() as file:
        return np.array([int(row["timestamp_ms"]) for row in csv.DictReader(file)])


def is_whole(folder):
    return all(
        set(np.diff(stamps(folder, name)) % (1 << 32)) == {period}
        for name, period in (("pressure.csv", 100), ("gas.csv", 2000))
    )


@pytest.mark.parametrize("usb", [False, True])
def test_a_recording_has_both_tables_and_its_meta(make_rig, tmp_path, usb):
    rig = boot(make_rig(settings={"throat_mm": 19, "mass_kg": 60}))
    result = run_cli(rig, "record", "--out", tmp_path, "--seconds", 15, usb=usb)
    assert "Packets lost: 0." in result.stdout and is_whole(tmp_path)
    assert len(stamps(tmp_path)) == pytest.approx(150, abs=3)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "gas.csv",
        "meta.json",
        "pressure.csv",
    ]
    (recording,) = read(tmp_path)
    meta = recording.meta
    assert (meta.tube.throat_mm, meta.mass_kg, meta.o2_polls, meta.emulated) == (19, 60, 1, True)
    assert json.loads((tmp_path / "meta.json").read_text())["sensors"]["scd30"] == "3.66"


def test_nothing_is_overwritten(rig, tmp_path):
    (tmp_path / "gas.csv").write_text("precious")
    result = run_cli(rig, "record", "--out", tmp_path)
    assert result.exit_code == 2 and "already holds gas.csv" in result.stderr
    assert (tmp_path / "gas.csv").read_text() == "precious"


def test_no_mask_leaves_no_folder(rig, tmp_path):
    result = run_cli(rig, "record", "--out", tmp_path / "new", usb=False)
    assert result.exit_code == 1 and "No mask found" in result.stderr
    assert not (tmp_path / "new").exists()


def test_drops_and_a_disconnect_are_filled_from_the_log_without_a_press(make_rig, tmp_path):
    rig = boot(make_rig(Wearer(protocols.steady(90, 30, 60), 15)))
    rig.radio.drop_rate = 0.2
    rig.loop.call_at(30, rig.radio.set_in_range, False)
    rig.loop.call_at(60, rig.radio.set_in_range, True)
    result = run_cli(rig, "record", "--out", tmp_path, "--seconds", 75, usb=False)
    assert "Reconnecting" in result.stderr and "Press" not in result.stderr
    assert "Packets lost: 0." in result.stdout and is_whole(tmp_path)
    assert not read(tmp_path)[0].warnings and (tmp_path / "report.html").exists()


def test_lost_packets_are_reported_when_the_mask_keeps_no_log(rig, tmp_path):
    fill_disk(rig, "junk", leave_kb=24)
    boot(rig).radio.drop_rate = 0.1
    result = run_cli(rig, "record", "--out", tmp_path, "--seconds", 15, usb=False)
    assert "keeps no copy" in result.stderr and "Packets lost: 0." not in result.stdout


def test_a_test_started_on_the_mask_is_recorded_from_its_start_and_left_running(rig, tmp_path):
    boot(rig).wait(rig.press("lower", 1.7))
    rig.run(20)
    run_cli(rig, "record", "--out", tmp_path, "--seconds", 5, usb=False)
    assert stamps(tmp_path)[0] < 13_000 and is_whole(tmp_path)
    assert "running" in run_cli(rig, "sync", "--list").stdout


@pytest.mark.parametrize("usb", [False, True])
def test_a_reboot_in_mid_test(rig, tmp_path, usb):
    async def reboot():
        await asyncio.sleep(18)
        rig.power_on()
        await asyncio.sleep(24)
        if not usb:
            await rig.press("upper")  # the first part is a stored test by now

    with meanwhile(boot(rig), reboot()):
        result = run_cli(rig, "record", "--out", tmp_path, "--seconds", 36, usb=usb)
    assert "The mask restarted" in result.stderr
    assert (np.diff(stamps(tmp_path)) < 0).sum() == 1
    time_s = read(tmp_path)[0].pressure.time_s
    assert time_s[-1] == pytest.approx(36, abs=2) and np.diff(time_s).max() < 10


def test_the_timestamp_may_wrap(rig, tmp_path):
    rig.board.first_tick_ms = (1 << 30) - 5000
    boot(rig).wait(rig.peek(ON_TO_DAY_49))
    rig.radio.drop_rate = 0.2
    run_cli(rig, "record", "--out", tmp_path, "--seconds", 25, usb=False)
    assert stamps(tmp_path)[0] > stamps(tmp_path)[-1] and is_whole(tmp_path)
    assert np.diff(read(tmp_path)[0].pressure.time_s).max() == pytest.approx(0.1)


def test_a_full_disk_on_the_computer_is_not_silent(rig, tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Writer, "add", full)
    result = run_cli(boot(rig), "record", "--out", tmp_path, "--seconds", 20, usb=False)
    assert result.exit_code == 1 and "No space left" in result.stderr and "sync" in result.stderr


def test_a_table_that_excel_holds_open_is_left_unsorted_and_whole(rig, tmp_path, monkeypatch):
    replace = Path.replace

    def as_on_windows(draft, target):
        if target.name == "pressure.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    boot(rig).radio.drop_rate = 0.2
    result = run_cli(rig, "record", "--out", tmp_path, "--seconds", 12, usb=False)
    assert result.exit_code == 0 and (np.diff(stamps(tmp_path)) < 0).any()
    assert np.diff(read(tmp_path)[0].pressure.time_s).max() == pytest.approx(0.1)
    assert not list(tmp_path.glob(".*"))


def test_a_mask_emulated_at_ten_times_the_speed_does_not_seem_to_restart(tmp_path):
    with Writer(tmp_path) as writer:
        run = writer.begin({"timestamp_ms": 0}, 1.8e9)
        for ms in (*range(0, 30_000, 100), *range(50_000, 80_000, 100)):  # with a hole
            received = 1.8e9 + ms / 10_000
            writer.add(run, Sample(wire.FAST, ms, (1.0,)), received)
            if not ms % 2000:
                writer.add(run, Sample(wire.SLOW, ms, (20.9, 400, 20, 40)), received)
    assert not read(tmp_path)[0].warnings


def test_the_session_with_a_mask_emulated_at_ten_times_the_speed_stays_open(rig, tmp_path):
    port = boot(rig).open_terminal(speed=10)
    words = ["record", "--port", port, "--out", str(tmp_path), "--seconds", "3"]
    record = functools.partial(CliRunner().invoke, cli, words, env={"WAKEPY_FAKE_SUCCESS": "1"})
    result = rig.wait(rig.loop.run_in_executor(None, record))
    assert "Packets lost: 0. Filled in from the mask's log: 0." in result.stdout


def test_cancelling_fills_the_holes_and_stops_the_test(rig, tmp_path):
    boot(rig).radio.drop_rate = 0.2
    with Writer(tmp_path) as writer:
        task = rig.loop.create_task(Recorder(rig.ble(), writer, print).run())
        rig.loop.call_later(25, task.cancel)
        rig.wait(task)
    assert is_whole(tmp_path) and "new" in run_cli(rig, "sync", "--list").stdout


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_real_process_leaves_a_readable_recording(rig, tmp_path, ending, monkeypatch):
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    # A shell starts a background job with Ctrl-C ignored, which the process would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    port = boot(rig).open_terminal(speed=3)
    words = [sys.executable, "-m", "vo2mask", "record", "--port", port, "--out", tmp_path]

    def running(process):
        return process.poll() is None and rig.loop.time() < 180

    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        gas = tmp_path / "gas.csv"
        while running(process) and not (gas.exists() and gas.read_text().count("\n") > 2):
            rig.run(0.5)
        process.send_signal(ending)
        while running(process):
            rig.run(0.5)
        process.kill()
        assert (b"Saved" in process.stdout.read()) == (ending == signal.SIGINT)
    assert read(tmp_path)[0].pressure.time_s.size >= 20
