"""What the official ESP32 image asks of the firmware: its memory, and its slow flash reads."""

import io
import math
import weakref

import pytest

from benchmarks import rigs
from host_tests.firmware.host import Host
from simulations.emulation import boot, doctor, listen, session, shows, store_tests
from vo2mask import health
from vo2mask.board_files import ROOT
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import BLANK_FLASH, flashed_image
from vo2mask.link.guided import Plan
from vo2mask.protocol import wire

# Cuts the free heap into short stretches, by shrinking lists that fill it
FRAGMENT = """
import gc
from firmware.launch import open_file
pins = [None] * 400
try:
    for at in range(400):
        pins[at] = [None] * 50
except MemoryError:
    for pin in pins:
        if pin:
            pin.clear()
gc.collect()
try:
    result = len(bytearray(1100))
except MemoryError:
    still_open = open_file("/log", "wb", FOR_LONG)
    import maintenance
    result = open_file("/main.py", "r").read(4)
"""

SHORT_OF_MEMORY_ONCE = """
from firmware.core import Mask
method = Mask.METHOD
def fail(*arguments):
    Mask.METHOD = method
    raise MemoryError
Mask.METHOD = fail
"""

NO_MEMORY_FOR_THE_MAIN_TASK = """
from firmware.core import Flow
inhale = Flow.inhale
def fail(self, patience_ms):
    if patience_ms == 800:
        Flow.inhale = inhale
        raise MemoryError
    return inhale(self, patience_ms)
Flow.inhale = fail
"""


@pytest.mark.parametrize(
    ("system_bytes", "heap_kb", "left_kb"),
    [(110_344, 131, 20), (100_000, 125, 16), (80_000, 107, 14)],
)
def test_the_heap_takes_only_what_the_system_can_spare(rig, system_bytes, heap_kb, left_kb):
    rig.board.memory.system_bytes = system_bytes
    rows = doctor(boot(rig))
    whole = float(rows["Heap in use"][0]) + int(rows["Free heap, BLE on"][0])
    assert whole == pytest.approx(heap_kb, abs=1.2)
    assert int(rows["Free system RAM"][0]) == left_kb and rows["Free system RAM"][-1] == "ok"
    assert len(listen(rig, 2)[wire.FAST]) >= 19 and "Error" not in rig.serial()


def test_doctor_shows_a_miss_when_the_system_is_left_under_12_kb(rig):
    boot(rig).board.memory.system_bytes -= 9000
    assert doctor(rig)["Free system RAM"] == "11 KB at least 12 KB MISS".split()


def test_doctor_shows_no_miss_in_mid_ramp_with_everything_on():
    rider = Rider()

    async def work():
        async with rigs.allowed_client(rig) as client:
            await client.settings()  # the wearer allows this client before the test
            await rigs.ride(rider, client)
            return await client.health(5)

    with rigs.ridden(rider) as rig:
        facts = boot(rig, 12).wait(work())
    assert [row for row in health.rows(facts) if row.ok is False] == []


@pytest.mark.parametrize("for_long", ["True", "False"], ids=["a log", "a download"])
def test_files_and_modules_open_when_no_free_stretch_is_long_enough(rig, for_long):
    assert boot(rig, 12).wait(rig.peek(FRAGMENT.replace("FOR_LONG", for_long))) == "from"


def test_a_start_by_the_button_outlasts_a_passing_lack_of_memory(rig):
    boot(rig, 12).wait(rig.peek(SHORT_OF_MEMORY_ONCE.replace("METHOD", "info")))
    rig.wait(rig.press("lower", 1.7))
    rig.run(2)
    assert session(rig, lambda client: client.info(), usb=True)["test"] == 1
    assert "crashed" not in rig.serial()


def test_a_mass_that_finds_no_memory_is_not_dropped_in_silence(rig):
    boot(rig, 12).wait(rig.peek(SHORT_OF_MEMORY_ONCE.replace("METHOD", "change")))
    for button in ("upper", "upper", "lower", "upper"):
        rig.wait(rig.press(button))
    assert shows(rig, "71", "large")
    rig.run(6)
    assert shows(rig, "Mass not saved") and "crashed" not in rig.serial()


def test_a_flash_read_costs_what_it_does_on_the_official_image(make_rig):
    """There, with littlefs mounted as MicroPython does, os.statvfs took 225 to 328 ms."""
    rig = make_rig()
    rig.write_files({"boot.py": b""})
    code = "import os, time; t = time.ticks_ms(); os.statvfs('/'); print(time.ticks_ms() - t)"
    assert 225 < int(rig.execute(code)) < 1.3 * 328  # it grows with the number of files


@pytest.mark.parametrize(("chip_mb", "tests", "blocks"), [(4, 0, 0), (4, 50, 8), (16, 20, 160)])
def test_no_pressure_is_lost_as_a_test_starts_or_to_doctor(make_rig, chip_mb, tests, blocks):
    rig = make_rig(image=flashed_image(chip_mb), settings={"mass_kg": 70})
    store_tests(rig, tests, blocks)
    samples = []

    async def work(client):
        client.on_sample = samples.append
        for _ in range(2):
            assert await Plan(wire.BIKE_RAMP).start(client, 1)
            await client.stay(3)
            facts = await client.health(1)
            await client.command(wire.STOP, 1)
        return facts

    facts = session(boot(rig, 12), work, usb=True)
    pressures = [sample.values[0] for sample in samples if sample.channel == wire.FAST]
    assert len(pressures) > 80 and not any(map(math.isnan, pressures))
    assert facts["flash_stall_ms"] <= 200


@pytest.mark.parametrize("damage", ["", "flashbdev.bdev = None"], ids=["foreign", "no partition"])
def test_boot_py_leaves_a_board_without_littlefs_at_its_prompt(make_rig, damage):
    rig = make_rig(image=bytes(len(BLANK_FLASH)))
    source = (ROOT / "boot.py").read_text()
    printed = rig.execute(f"import flashbdev\n{damage}\nexec({source!r})\nprint(machine.freq())")
    assert printed.split() == ["240000000"]


def test_the_main_task_outlasts_a_passing_lack_of_memory(rig):
    boot(rig, 12).wait(rig.peek(NO_MEMORY_FOR_THE_MAIN_TASK))
    rig.run(3)
    assert (
        rig.wait(rig.peek("from firmware.core import Flow; result = Flow.inhale.__name__"))
        == "inhale"
    )
    assert len(listen(rig, 2)[wire.FAST]) >= 19 and "Error" not in rig.serial()


def test_files_that_outlast_a_failed_import_hand_their_places_back(monkeypatch):
    """A place that nothing holds is soon cut up by small objects."""
    ondemand, buffers = Host().load("common.ondemand"), weakref.WeakSet()

    def with_room_for_two(path, mode):
        if len(buffers) == 2:
            raise MemoryError
        buffers.add(file := io.BytesIO())
        return file

    monkeypatch.setattr(ondemand, "open", with_room_for_two, raising=False)
    files = [ondemand.open_file("log", "wb", True), ondemand.open_file("download", "wb")]
    with pytest.raises(MemoryError):
        ondemand.open_file("module", "wb")
    while files:
        ondemand.keep_place(files.pop())
    assert len(buffers) == 2 and ondemand.open_file("module", "wb")
