"""The stand-ins take what the ESP32's modules take, and refuse what they refuse."""

import ast

import numpy as np
import pytest

from simulations.emulation import boot, listen
from vo2mask.board_files import ROOT
from vo2mask.emulator.runtime import STANDINS
from vo2mask.errors import Vo2maskError
from vo2mask.protocol import wire

STUBS = ROOT / ".typings"
PRELUDE = "from machine import *\nimport bluetooth, esp32, time\nble = bluetooth.BLE()\n"
ON = "ble.active(True); "
SERVICE = "ble.gatts_register_services([(bluetooth.UUID(0x180F), [])])"
REFUSALS = {
    "Pin(24)": "ValueError",
    "Pin(35, Pin.OUT)": "ValueError",
    "ADC(Pin(5))": "ValueError",
    "SPI(3)": "ValueError",
    "SPI(2, 40_000_000, sck=18, mosi=19, miso=None)": "OSError",  # st7789_mpy pull request 169
    "SoftI2C(26, 25).writeto(0x50, b'')": "OSError(19",
    "SoftI2C(26, 25, timeout=13_100).writeto(0x61, b'ab')": "OSError(116",
    "SoftI2C(26, 25).writeto(addr=0x25, buf=b'')": "TypeError",
    "SoftI2C(26, 25).readfrom_into(0x25, b'abc')": "TypeError",
    "WDT(timeout=0)": "ValueError",
    "freq(100_000_000)": "ValueError",
    "RTC().memory(bytes(3000))": "ValueError",
    "esp32.wake_on_ext0(Pin(5), 0)": "ValueError",
    "time.ticks_add(0, 1 << 29)": "OverflowError",
    "bluetooth.UUID('1234')": "ValueError",
    "ble.gap_advertise(100_000, b'')": "OSError(19",
    ON + "ble.gap_advertise(100_000, bytes(32))": "OSError",
    "ble.gatts_notify(5, 1, b'')": "OSError(-128",
    "ble.gatts_read(999)": "OSError(22",
    "ble.gattc_write(5, 1, b'')": "OSError(-128",
    "ble.gap_scan(0); ble.gap_scan(0)": "OSError",
    "ble.gap_advertise(100_000, b''); " + SERVICE: "OSError(16",
}


def test_refusals(rig):
    tries = (
        f"try:\n {code}\n print('accepted')\nexcept Exception as e:\n print(repr(e))\n"
        for code in REFUSALS
    )
    answers = rig.execute(PRELUDE + "time.sleep(2)\n" + "".join(tries)).splitlines()
    assert {
        code: answer[: len(expected)]
        for (code, expected), answer in zip(REFUSALS.items(), answers, strict=True)
    } == REFUSALS


def functions(path):
    found = {}
    for node in ast.parse(path.read_text()).body:
        owner = f"{node.name}." if isinstance(node, ast.ClassDef) else ""
        for member in node.body if owner else [node]:
            if isinstance(member, ast.FunctionDef):
                found.setdefault(owner + member.name, []).append(member.args)
    return found


def accepts(stub, count, keywords):
    positional = [*stub.posonlyargs, *stub.args]
    named = {a.arg for a in [*stub.args, *stub.kwonlyargs]}
    fits = len(positional) - len(stub.defaults) <= count and (
        stub.vararg or count <= len(positional)
    )
    return fits and (stub.kwarg or keywords <= named)


def is_within(ours, overloads):
    """Whether every way of calling ours is a way of calling the real one."""
    keywords = {a.arg for a in [*ours.args, *ours.kwonlyargs] if a.arg[0] != "_"}
    keywords -= {"self", "hold"}  # the stubs lack Pin's `hold`, which the ESP32's manual gives
    counts = range(len(ours.args) - len(ours.defaults), len(ours.args) + 1)
    return all(any(accepts(stub, count, keywords) for stub in overloads) for count in counts)


@pytest.mark.skipif(not STUBS.is_dir(), reason="needs the ESP32 stubs: run `make setup`")
@pytest.mark.parametrize("module", ["machine", "bluetooth", "esp32"])
def test_signatures_are_within_those_of_the_esp32_stubs(module):
    real = functions(STUBS / f"{module}.pyi")
    ours = {
        name: signatures[0]
        for name, signatures in functions(STANDINS / f"as_{module}.py").items()
        if not name.rpartition(".")[2].startswith("_") or name.endswith("__init__")
    }
    ours.pop("BLE.gatts_notify", None)  # the stub lacks conn_handle, which the manual gives
    misfits = [
        name
        for name, signature in ours.items()
        if not is_within(signature, real.get(name) or real.get(name.replace("Soft", ""), []))
    ]
    assert misfits == [] and ours


def test_the_default_miso_leaves_the_panel_black(rig):
    """st7789_mpy issue 34."""
    attach = rig.board.panel.attach
    rig.board.panel.attach = lambda *arguments: attach(*arguments[:-1], 19)
    assert not np.asarray(boot(rig, 4).board.panel.picture()).any()


def test_no_notification_is_longer_than_mtu_23_carries(rig):
    """esp-nimble-cpp issue 436."""
    sizes, notify = set(), rig.radio.notify
    rig.radio.notify = lambda link, handle, data: (
        sizes.add(len(data)),
        notify(link, handle, data),
    )[1]
    listen(boot(rig), 3)
    assert max(sizes) == 20


@pytest.mark.parametrize(("fenced", "fits", "size"), [(False, 4000, 100_000), (True, 8000, 8500)])
def test_the_heap_limits_bite(rig, fenced, fits, size):
    rig.board.memory.fenced = fenced
    boot(rig, 4)
    assert rig.wait(rig.peek(f"result = len(bytearray({fits}))")) == fits
    with pytest.raises(Vo2maskError, match="MemoryError"):
        rig.wait(rig.peek(f"bytearray({size})"))


def test_an_error_at_the_prompt_is_reported(rig):
    with pytest.raises(Vo2maskError, match="ZeroDivisionError"):
        rig.execute("1 / 0")


def test_a_reply_that_finds_no_memory_leaves_the_line_in_step(rig):
    boot(rig, 12)
    rig.board._on_too_much = lambda: "x" * 100_000
    with pytest.raises(Vo2maskError, match="MemoryError"):
        rig.wait(rig.peek("from remote import call; call('too_much')"))
    assert len(listen(rig, 2)[wire.FAST]) >= 19


def test_the_watchdog_bites_in_the_middle_of_a_long_stall(rig):
    boot(rig, 12).loop.create_task(rig.peek("import pipe; pipe.now_us += 500_000_000"))
    rig.run(9)
    assert len(rig.board.resets) == 2
