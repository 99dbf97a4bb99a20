"""What the official ESP32 image asks of the firmware: its memory, and its slow flash reads."""

import pytest

from simulations.emulation import boot, doctor, listen
from vo2mask.protocol import wire


@pytest.mark.parametrize(
    ("system_bytes", "heap_kb", "left_kb"),
    [(110_344, 131, 20), (100_000, 125, 15), (80_000, 107, 14)],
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
