"""Photographs each page of the emulated mask, for the manual and for the screenshot tests."""

import tempfile
from pathlib import Path

from PIL import Image

from vo2mask.emulator import calibrated, protocols, scenarios, tour
from vo2mask.emulator.chips.stc31 import STC31
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.scene import Scene
from vo2mask.emulator.wearer import Wearer
from vo2mask.protocol import wire

_GUIDED = ("screening", "opening-air", "ramp", "result")


def path_of(name: str) -> Path:
    return Path(__file__).resolve().parents[2] / "docs" / "images" / f"screen-{name}.png"


class _Stroke(Scene):
    def flow_l_s(self, t: float) -> float:
        return 1.5 if 17 < t < 19 else 0.0


def _during_a_test(seconds: int) -> dict[str, Image.Image]:
    pictures = {}
    with scenarios.equipped(Wearer(protocols.ramp(seconds + 5), 55, flaws=IDEAL)) as rig:
        rig.fit(STC31)
        rig.power_on()
        rig.run(50)
        rig.wait(rig.press("lower", 1.7))
        rig.run(seconds)
        for name in tour.PAGES:
            pictures[name] = rig.wait(rig.screen())
            rig.wait(rig.press("upper"))
    return pictures


def _on_the_bench() -> dict[str, Image.Image]:
    pictures = {}
    with Rig(_Stroke(), settings={"mass_kg": 72}) as rig:
        rig.power_on()
        while "self-check done" not in rig.serial():
            rig.run(0.1)
        rig.run(0.7)
        pictures["passed"] = rig.wait(rig.screen())
        rig.run(2)
        for name in ("diagnostics", "mass", "syringe", "guided"):
            rig.wait(rig.press("upper"))
            rig.run(20 - rig.loop.time() if name == "syringe" else 0)
            pictures[name] = rig.wait(rig.screen())
        link = rig.wait(rig.ble().connect(lambda channel, packet: None))
        rig.wait(link.send(bytes([wire.RESTART, 0])))
        rig.run(1.5)
        pictures["allow"] = rig.wait(rig.screen())
        scenarios.FAULTS["no-scd30"](rig)
        rig.power_on()
        rig.run(9)
        pictures["fault"] = rig.wait(rig.screen())
    return pictures


def photograph(test_s: int = 295) -> dict[str, Image.Image]:
    return _during_a_test(test_s) | _on_the_bench()


def _keep_guided_test() -> None:
    rider = Rider()
    with rider.rig(**calibrated.settings(rider)) as rig, tempfile.TemporaryDirectory() as folder:
        rig.wait(tour.run(rig, rider, Path(folder), lambda share: None))
        for name in _GUIDED:
            path_of(name).write_bytes((Path(folder) / path_of(name).name).read_bytes())


if __name__ == "__main__":
    for name, picture in photograph().items():
        tour.save_screen(picture, path_of(name))
    _keep_guided_test()
