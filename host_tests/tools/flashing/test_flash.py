"""`flash` and `deploy`: the real mpremote on the emulator, esptool's parser, a loopback server."""

import errno
import functools
import hashlib
import http.server
import json
import struct
import threading
from types import SimpleNamespace

import esptool
import pytest
import serial
from click.testing import CliRunner

from harness.emulation import boot, session
from vo2mask.cli import cli, flash
from vo2mask.emulator.board import WATCHDOG
from vo2mask.emulator.rig import BLANK_FLASH
from vo2mask.errors import InputError, Vo2maskError
from vo2mask.flashing import chip, image
from vo2mask.link import ports


def program(chip_id=0, payload=b"MicroPython!"):
    head = struct.pack("<BBBBIB3xH9xB", 0xE9, 1, 2, 0x20, 0x40080000, 0xEE, chip_id, 1)
    body = head + struct.pack("<II", 0x3FFB0000, len(payload)) + payload
    body += bytes(15 - len(body) % 16) + bytes([functools.reduce(int.__xor__, payload, 0xEF)])
    return body + hashlib.sha256(body).digest()


def firmware_bin(chip_id=0, payload=b"MicroPython!", app_size=0x1F0000):
    table = struct.pack("<2sBBII20x", b"\xaaP", 1, 2, 0x9000, 0x6000)
    table += struct.pack("<2sBBII20x", b"\xaaP", 0, 0, 0x10000, app_size)
    start = program(chip_id, b"boot").ljust(0x7000, b"\xff") + table
    return start.ljust(0xF000, b"\xff") + program(chip_id, payload)


@pytest.fixture
def good_bin(tmp_path):
    (tmp_path / "micro python.bin").write_bytes(firmware_bin())
    return tmp_path / "micro python.bin"


def vo2mask(*words, input=None):
    return CliRunner().invoke(cli, list(map(str, words)), input=input, catch_exceptions=False)


def on_terminal(rig, *words, input=None):
    port = rig.open_terminal(speed=20)
    command = functools.partial(vo2mask, *words, "--port", port, input=input)
    return rig.wait(rig.loop.run_in_executor(None, command))


def test_esptool_reads_our_test_image_as_we_do():
    parsed = esptool.bin_image.LoadFirmwareImage("esp32", program())
    assert parsed.stored_digest == parsed.calc_digest
    assert parsed.checksum == parsed.calculate_checksum()


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (b"", "damaged"),
        (b"<!doctype html>" * 9, "not an ESP32 image"),
        (firmware_bin(chip_id=9), "another chip"),
        (program().ljust(0x9000, b"\0"), "lacks the bootloader"),
        (firmware_bin(app_size=0x180000), "lays out the flash differently"),
        (firmware_bin()[:-40], "cut short"),
        (firmware_bin().replace(b"Python!", b"Python?"), "damaged"),
        (firmware_bin(payload=b"Arduino!"), "not MicroPython"),
    ],
    ids=range(8),
)
def test_a_wrong_image_is_refused_before_a_board_is_touched(tmp_path, data, problem):
    (tmp_path / "a.bin").write_bytes(data)
    result = vo2mask("flash", "--image", tmp_path / "a.bin")
    assert result.exit_code == 2 and problem in result.stderr


def test_the_download_is_checked_and_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "good.bin").write_bytes(firmware_bin())
    (tmp_path / "portal.bin").write_text("<html>Please log in to the campus network</html>")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    server = http.server.HTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    site, cache, said = f"http://127.0.0.1:{server.server_port}", tmp_path / "cache", []
    try:
        for _ in range(2):
            assert (
                image.fetch(said.append, f"{site}/good.bin", cache).read_bytes() == firmware_bin()
            )
        assert len(said) == 1
        with pytest.raises(InputError, match="not an ESP32 image"):
            image.fetch(print, f"{site}/portal.bin", cache)
        with pytest.raises(Vo2maskError, match="404.*--image"):
            image.fetch(print, f"{site}/gone.bin", cache)
    finally:
        server.shutdown()
        server.server_close()
    assert [path.name for path in cache.iterdir()] == ["good.bin"]


@pytest.mark.parametrize("erase", [False, True])
def test_esptools_own_parser_takes_our_arguments(good_bin, erase, monkeypatch):
    monkeypatch.setattr(esptool.cli, "_esp", None, raising=False)  # no chip is connected
    words = chip.arguments("COM7", 460_800, good_bin, erase)
    at = words.index("write-flash")
    with esptool.cli.make_context("esptool", words[: at + 1]) as outer:
        assert (outer.params["chip"], outer.params["baud"]) == ("esp32", 460_800)
        outer.obj = {}
        write = esptool.cli.get_command(outer, "write-flash")
        with write.make_context("write-flash", words[at + 1 :], parent=outer) as inner:
            ((address, file),) = inner.params["addr_filename"]
            assert (address, file.read()) == (0x1000, firmware_bin())
            assert inner.params["erase_all"] == erase


def test_a_slow_cable_gets_a_second_try(good_bin, monkeypatch):
    bauds = []
    monkeypatch.setattr(chip, "run_esptool", lambda words: bauds.append(words[5]))
    with pytest.raises(Vo2maskError, match="GPIO0"):
        chip.write("COM7", good_bin, False)
    assert bauds == ["460800", "115200"]


@pytest.mark.parametrize(("count", "remedy"), [(0, "carries data"), (2, "COM1, COM2.*--port")])
def test_no_board_or_several(monkeypatch, count, remedy):
    boards = [SimpleNamespace(device=f"COM{n + 1}", vid=0x1A86, pid=0x55D4) for n in range(count)]
    other = SimpleNamespace(device="COM9", vid=None, pid=None)
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [*boards, other])
    with pytest.raises(Vo2maskError, match=remedy):
        ports.find_port()


def test_a_busy_port(rig):
    port = rig.open_terminal()
    with serial.Serial(port, exclusive=True):
        assert "is busy. Close the program" in vo2mask("deploy", "--port", port).stderr


def test_missing_permission(monkeypatch):
    def denied(*arguments, **options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", denied)
    assert "usermod -aG dialout" in vo2mask("deploy", "--port", "/dev/ttyUSB0").stderr


def test_erasing_needs_a_yes(rig, good_bin, monkeypatch):
    calls = []
    monkeypatch.setattr(chip, "run_esptool", calls.append)
    result = vo2mask(
        "flash", "--erase", "--image", good_bin, "--port", rig.open_terminal(), input="\n"
    )
    assert result.exit_code == 1 and "stored tests?" in result.output and not calls


def test_flash_takes_an_empty_board_to_its_self_check(make_rig, good_bin, monkeypatch):
    rig = make_rig(image=BLANK_FLASH)
    rig.write_files({"main.py": b"print('an earlier project')"})
    rig.scd30.plugged = False
    calls = []
    monkeypatch.setattr(chip, "run_esptool", lambda words: not calls.append(words))
    monkeypatch.setattr(flash, "_FIRST_BOOT_S", 0)
    result = on_terminal(boot(rig, 2), "flash", "--image", good_bin)
    assert result.exit_code == 0 and len(calls) == 1 and "--erase-all" not in calls[0]
    assert "ok   SDP810" in result.stdout and "FAIL SCD30 not found" in result.stdout
    assert rig.read_files("/")["main.py.bak"] == b"print('an earlier project')"


def test_deploy_on_a_running_mask_keeps_its_settings_and_tests(make_rig):
    rig = make_rig(settings={"mass_kg": 63})
    rig.write_files({"firmware/stale.mpy": b""})
    boot(rig).wait(rig.press("lower", 1.7))
    rig.wait(rig.press("lower", 1.7))
    result = on_terminal(rig, "deploy")
    assert "The mask is ready." in result.stdout and WATCHDOG not in rig.board.resets
    assert len(session(rig, lambda client: client.listing(), usb=True)) == 1
    assert json.loads(rig.read_files("/")["settings.json"]) == {"mass_kg": 63}
    assert "stale.mpy" not in rig.read_files("/firmware")


def test_doctor_reads_the_crash_of_a_mask_that_cannot_start(rig, monkeypatch):
    monkeypatch.setattr("vo2mask.link.client._ATTEMPTS", 1)
    rig.write_files({"firmware/core.mpy": b"broken"})
    result = on_terminal(boot(rig, 4), "doctor")
    assert result.exit_code == 1 and "ValueError" in result.stdout and "deploy" in result.stderr
