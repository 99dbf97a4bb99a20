"""`flash` and `deploy`: the real mpremote on the emulator, esptool's parser, a loopback server."""

import functools
import hashlib
import http.server
import json
import ssl
import struct
import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import click
import esptool
import pytest
import serial
from click.testing import CliRunner
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from simulations.emulation import boot, session
from vo2mask.cli import _deploying, cli, flash
from vo2mask.emulator.board import WATCHDOG
from vo2mask.emulator.rig import BLANK_FLASH
from vo2mask.errors import Vo2maskError
from vo2mask.flashing import backup, board, chip, deploy, image

DAY = timedelta(days=1)


@pytest.fixture(autouse=True)
def _keep_to_the_test(tmp_path, monkeypatch):
    monkeypatch.setattr(backup, "_home", lambda: tmp_path / "backups")
    monkeypatch.setattr(flash, "_FIRST_BOOT_S", 0)
    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")


def program(chip_id=0, payload=b"MicroPython!"):
    head = struct.pack("<BBBBIB3xH9xB", 0xE9, 1, 2, 0x20, 0x40080000, 0xEE, chip_id, 1)
    body = head + struct.pack("<II", 0x3FFB0000, len(payload)) + payload
    body += bytes(15 - len(body) % 16) + bytes([functools.reduce(int.__xor__, payload, 0xEF)])
    return body + hashlib.sha256(body).digest()


def firmware_bin(chip_id=0, payload=b"MicroPython v1.28.0", app_size=0x1F0000):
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
        (firmware_bin().replace(b"Python ", b"Python?"), "damaged"),
        (firmware_bin(payload=b"Arduino!"), "not MicroPython"),
        (firmware_bin(payload=b"MicroPython v1.22.2"), "older than MicroPython 1.24"),
    ],
    ids=range(9),
)
def test_a_wrong_image_is_refused_before_a_board_is_touched(tmp_path, data, problem):
    (tmp_path / "a.bin").write_bytes(data)
    result = vo2mask("flash", "--image", tmp_path / "a.bin")
    assert result.exit_code == 2 and problem in result.stderr


@pytest.fixture
def site(tmp_path, monkeypatch):
    """HTTPS on loopback. The system trusts it, but Python, like python.org's, trusts nobody."""
    key = ec.generate_private_key(ec.SECP256R1())
    name, now = x509.Name.from_rfc4514_string("CN=test"), datetime.now(UTC)
    address = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - DAY, now + DAY)
    certificate = builder.add_extension(address, False).sign(key, hashes.SHA256())
    pem = tmp_path / "site.pem"
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    pem.write_bytes(certificate.public_bytes(Encoding.PEM) + secret)
    monkeypatch.setenv("SSL_CERT_FILE", str(pem))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    empty = functools.partial(ssl.SSLContext, ssl.PROTOCOL_TLS_CLIENT)
    monkeypatch.setattr(ssl, "_create_default_https_context", empty)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"https://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.skipif(sys.platform != "linux", reason="sets the system's certificates")
def test_the_download_is_checked_and_cached(tmp_path, monkeypatch, site):
    monkeypatch.setattr(image, "SHA256", hashlib.sha256(firmware_bin()).hexdigest())
    (tmp_path / "good.bin").write_bytes(firmware_bin())
    (tmp_path / "swapped.bin").write_bytes(firmware_bin(payload=b"MicroPython?"))
    (tmp_path / "portal.bin").write_text("<html>Please log in to the campus network</html>")
    cache, said = tmp_path / "cache", []
    for _ in range(2):
        assert image.fetch(said.append, f"{site}/good.bin", cache).read_bytes() == firmware_bin()
    assert len(said) == 1
    (cache / "good.bin").write_bytes(firmware_bin(payload=b"MicroPython?"))
    assert image.fetch(print, f"{site}/good.bin", cache).read_bytes() == firmware_bin()
    for name, problem in (
        ("portal", "not an ESP32 image"),
        ("gone", "404.*--image"),
        ("swapped", "SHA-256.*was not used"),
    ):
        with pytest.raises(Vo2maskError, match=problem):
            image.fetch(print, f"{site}/{name}.bin", cache)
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


def test_a_busy_port(rig):
    port = rig.open_terminal()
    with serial.Serial(port, exclusive=True):
        assert "is busy. Close the program" in vo2mask("deploy", "--port", port).stderr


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
    result = on_terminal(boot(rig, 2), "flash", "--image", good_bin)
    assert result.exit_code == 0 and len(calls) == 1 and "--erase-all" not in calls[0]
    assert "ok   SDP810" in result.stdout and "FAIL SCD30 not found" in result.stdout
    assert rig.read_files("/")["main.py.bak"] == b"print('an earlier project')"


def test_deploy_on_a_running_mask_keeps_its_settings_and_tests(make_rig):
    rig = make_rig(settings={"mass_kg": 63, "throat_mm": 16})
    rig.write_files({"firmware/stale.mpy": b"", "firmware/former/layout.mpy": b""})
    boot(rig).wait(rig.press("lower", 1.7))
    rig.wait(rig.press("lower", 1.7))
    result = on_terminal(rig, "deploy", "--model", "stock")
    assert "The mask is ready." in result.stdout and WATCHDOG not in rig.board.resets
    assert len(session(rig, lambda client: client.listing(), usb=True)) == 1
    stored = json.loads(rig.read_files("/")["settings.json"])
    assert (stored["mass_kg"], stored["throat_mm"]) == (63, 20)
    left = rig.execute("import os; print(os.listdir('firmware'))")
    assert "stale" not in left and "former" not in left


def test_a_new_masks_model_is_asked_for_on_a_terminal_and_only_once(monkeypatch):
    files = {}
    monkeypatch.setattr(deploy, "stored_settings", lambda port: files.get("settings.json"))
    monkeypatch.setattr(deploy, "copy", lambda port, copied: files.update(copied))
    monkeypatch.setattr(deploy, "self_check", lambda port, say: True)
    install = click.command()(lambda: _deploying.install("COM7", None))
    assert "--model" in CliRunner().invoke(install).stdout and "settings.json" not in files
    monkeypatch.setattr(_deploying, "_on_a_terminal", lambda: True)
    asked = CliRunner().invoke(install, input="\nOmron\nInstructables-16\n")
    assert asked.stdout.count("Which mask is this") == 3  # neither Enter nor a slip chooses one
    assert json.loads(files["settings.json"])["throat_mm"] == 16
    assert "Which" not in CliRunner().invoke(install).stdout


def pretend_esptool(rig, monkeypatch, megabytes):
    """Starts a MicroPython whose file system has this size. Returns whether each write erased."""
    erased = []

    def restart():
        old = b"" if erased[-1] else rig.board.flash.data
        rig.board.flash.data = bytearray(old.ljust(megabytes << 20, b"\xff"))
        rig.power_on()

    def run(words):
        erased.append("--erase-all" in words)
        rig.loop.call_soon_threadsafe(restart)
        time.sleep(0.1)
        return True

    monkeypatch.setattr(chip, "run_esptool", run)
    monkeypatch.setattr(flash, "install", lambda *arguments: None)
    return erased


def test_a_missed_ctrl_c_is_no_reason_to_erase(rig, good_bin, monkeypatch):
    erased = pretend_esptool(boot(rig, 2), monkeypatch, 2)
    hear, missed = rig.board.console.type, []

    def deaf_after_each_reset(data):
        if b"\x03" in data and missed.count(len(erased)) < 2:
            return missed.append(len(erased))
        hear(data)

    monkeypatch.setattr(rig.board.console, "type", deaf_after_each_reset)
    monkeypatch.setattr(board, "_KNOCK_S", 0.4)
    result = on_terminal(rig, "flash", "--image", good_bin)
    assert (result.exit_code, erased, missed) == (0, [False], [0, 0, 1, 1])


def test_settings_and_tests_survive_a_file_system_that_grows(
    make_rig, good_bin, monkeypatch, tmp_path
):
    rig = make_rig(settings={"mass_kg": 63})
    tests = {"1-00000aa.new": bytes(range(256)) * 3, "2-00000bb.got": b"\x04\r\n"}
    rig.write_files({f"tests/{name}": data for name, data in tests.items()})
    erased, probe = pretend_esptool(boot(rig, 2), monkeypatch, 14), board.probe
    monkeypatch.setattr(
        board, "probe", lambda port: probe(port)._replace(version=(1, 28 if erased else 25))
    )
    with monkeypatch.context() as unplugged:
        unplugged.setattr(flash, "_write_afresh", lambda *arguments: sys.exit(1))
        assert on_terminal(rig, "flash", "--image", good_bin).exit_code == 1
    result = on_terminal(rig, "flash", "--image", good_bin)
    assert (result.exit_code, erased) == (0, [False, False, True]) and "?" not in result.stdout
    assert rig.read_files("/tests") == tests
    assert json.loads(rig.read_files("/")["settings.json"]) == {"mass_kg": 63}
    assert len(list(tmp_path.glob("backups/*-*/tests/*"))) == 2


def test_a_file_system_that_was_not_saved_is_erased_only_after_a_yes(rig, good_bin, monkeypatch):
    erased = pretend_esptool(boot(rig, 2), monkeypatch, 14)
    result = on_terminal(rig, "flash", "--image", good_bin, input="n\n")
    assert (result.exit_code, erased) == (1, [False]) and "stored tests?" in result.output


def test_doctor_reads_the_crash_of_a_mask_that_cannot_start(rig, monkeypatch):
    monkeypatch.setattr("vo2mask.link.client._ATTEMPTS", 1)
    rig.write_files({"firmware/core.mpy": b"broken"})
    result = on_terminal(boot(rig, 4), "doctor")
    assert result.exit_code == 1 and "ValueError" in result.stdout and "deploy" in result.stderr
