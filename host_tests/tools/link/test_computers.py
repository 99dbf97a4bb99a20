"""The habits of Windows, macOS, their USB drivers and their Bluetooth."""

import errno
import os
import sys
import threading
import time
from types import SimpleNamespace

import pytest
import serial
import wakepy
from bleak.backends.service import BleakGATTServiceCollection
from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakBluetoothNotAvailableReason,
    BleakCharacteristicNotFoundError,
    BleakDBusError,
    BleakError,
)

from simulations.emulation import boot, run_cli, session
from vo2mask.cli import _guided
from vo2mask.cli._link import Link
from vo2mask.emulator import bleak_backend
from vo2mask.errors import Vo2maskError
from vo2mask.flashing import chip
from vo2mask.link import ports
from vo2mask.link.transport import LinkLost
from vo2mask.protocol import wire

CP2104, CH9102 = (0x10C4, 0xEA60), (0x1A86, 0x55D4)


def plug_in(monkeypatch, platform, bridge, sockets):
    """`sockets` gives the USB socket of each port's name. Cheap bridges share a serial number."""
    listed = [
        SimpleNamespace(device=name, vid=bridge[0], pid=bridge[1], serial_number="1", location=at)
        for name, at in sockets.items()
    ]
    other = SimpleNamespace(device="COM9", vid=None, pid=None)
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [*listed, other])
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform=platform))


@pytest.mark.parametrize(
    ("sockets", "remedy"),
    [
        ({}, "carries data"),
        ({"COM1": None, "COM2": None}, "COM1, COM2.*--port"),
        ({"/dev/cu.usbserial-1": "20-1", "/dev/cu.wchusbserial1": "20-2"}, "Several"),
    ],
)
def test_no_board_or_several(monkeypatch, sockets, remedy):
    plug_in(monkeypatch, sys.platform, CH9102, sockets)
    with pytest.raises(Vo2maskError, match=remedy):
        ports.find_port()


@pytest.mark.parametrize(
    ("bridge", "apples", "vendors"),
    [
        (CH9102, "/dev/cu.usbmodem1", "/dev/cu.wchusbserial1"),
        (CP2104, "/dev/cu.usbserial-1", "/dev/cu.SLAB_USBtoUART"),
    ],
)
def test_macos_lists_one_board_twice(monkeypatch, bridge, apples, vendors):
    plug_in(monkeypatch, "darwin", bridge, {apples: "20-1", vendors: "20-1"})
    assert ports.find_port() == vendors


def test_a_ch9102_on_apples_driver_is_told_which_it_needs(monkeypatch, tmp_path):
    plug_in(monkeypatch, "darwin", CH9102, {"/dev/cu.usbserial-1": "20-1"})
    monkeypatch.setattr(chip, "run_esptool", lambda words: False)
    with pytest.raises(Vo2maskError, match="CH34xVCPDriver"):
        chip.write(ports.find_port(), tmp_path, False)


def test_opening_and_closing_a_cp2104_on_windows_does_not_reset_the_mask(monkeypatch):
    levels = []

    class Driver(serial.SerialBase):
        """At the first open it raises RTS before DTR."""

        def open(self):
            self.is_open = True
            levels.extend([(False, self.rts), (self.dtr, self.rts)])

        def _update_dtr_state(self):
            levels.append((self.dtr, self.rts))

        _update_rts_state = _update_dtr_state

    plug_in(monkeypatch, "win32", CP2104, {"COM3": None})
    monkeypatch.setattr(serial, "Serial", Driver)
    ports.Port("com3").close()
    assert (True, True) in levels and (False, True) not in levels


def test_missing_permission(monkeypatch):
    def denied(port):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", denied)
    with pytest.raises(Vo2maskError, match="usermod -aG dialout"):
        ports.Port("no-such-port")


def fail(monkeypatch, owner, method, errors):
    real = getattr(owner, method)

    async def failing(*arguments, **options):
        if errors:
            raise errors.pop()
        return await real(*arguments, **options)

    monkeypatch.setattr(owner, method, failing)


def test_a_failed_first_connection_is_tried_again_and_a_last_one_is_explained(rig, monkeypatch):
    errors = [TimeoutError(), BleakError()]
    fail(monkeypatch, bleak_backend.Client, "connect", errors)
    assert session(boot(rig), lambda client: client.info())["test"] == 0
    for error, words in (
        (TimeoutError(), "connect: no answer came in time. Move"),
        (BleakError(), "connect: the system gave no reason. Move"),
        (BleakDBusError("org.bluez.Error.Failed", ["abort"]), "Error.Failed: abort. Move"),
        (BleakCharacteristicNotFoundError("7a3f"), "vo2mask deploy"),
    ):
        errors[:] = [error] * 3
        assert words in run_cli(rig, "settings", usb=False).stderr and not errors


def test_an_attempt_that_bleak_retried_by_itself_is_no_dropped_link(rig, monkeypatch):
    monkeypatch.setattr(bleak_backend.Client, "aborted_attempts", 1)
    assert session(boot(rig), lambda client: client.info())["test"] == 0
    rig.loop.call_later(8, rig.radio.set_in_range, False)
    with pytest.raises(LinkLost):  # a later drop still counts
        session(rig, lambda client: client.stay(30))


def test_firmware_from_before_guided_tests_still_connects(rig, monkeypatch):
    find = BleakGATTServiceCollection.get_characteristic
    absent = wire.uuid(wire.GUIDE), wire.uuid(wire.RESULT)
    monkeypatch.setattr(
        BleakGATTServiceCollection,
        "get_characteristic",
        lambda services, uuid: None if uuid in absent else find(services, uuid),
    )
    assert session(boot(rig), lambda client: client.info())["test"] == 0


def test_bluetooth_that_is_switched_off_is_said_in_words(rig, monkeypatch):
    off = BleakBluetoothNotAvailableError(
        "It is off.", BleakBluetoothNotAvailableReason.POWERED_OFF
    )
    fail(monkeypatch, bleak_backend.Scanner, "start", [off])
    assert "not available (It is off). Switch" in run_cli(rig, "settings", usb=False).stderr


def test_the_computer_is_kept_awake_while_it_talks_to_a_mask(monkeypatch):
    async def modes():
        return wakepy.modecount()

    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    assert Link(None).run(modes()) == 1 and wakepy.modecount() == 0


def test_ctrl_c_at_press_any_key_starts_nothing(monkeypatch):
    ours, theirs = os.openpty()
    waiting = True

    def press():
        while waiting:
            os.write(ours, b"\x03")
            time.sleep(0.02)

    typist = threading.Thread(target=press)
    with open(theirs) as keys, open(os.dup(theirs), "w") as screen, monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", keys)
        patch.setattr(sys, "stdout", screen)
        typist.start()
        try:
            with pytest.raises(KeyboardInterrupt):
                _guided.step(None, None, "Fit the syringe.", None)
        finally:
            waiting = False
            typist.join()
    os.close(ours)
