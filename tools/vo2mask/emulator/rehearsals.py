"""An emulated helper for each guided procedure, who starts when the command connects."""

import math
from collections.abc import Callable

from vo2mask.emulator import protocols, workbench
from vo2mask.emulator.lungs import Blast, Blower
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.rooms import OccupiedRoom
from vo2mask.emulator.scene import Gas, Scene, Venturi
from vo2mask.emulator.wearer import Wearer

_FAN_PIN = 27
_SILENCE_S = 3.0  # a mask that has a client sends far more often
_BLASTS = (Blast(8.4, 4.9), Blast(8.1, 4.85), Blast(8.6, 4.95))


# What the helper does with a tube, and the command that it goes with
PROCEDURES: dict[str, tuple[Callable[[Venturi], Scene], str]] = {
    "syringe": (workbench.pumping, "calibrate flow"),
    "warmth": (lambda tube: workbench.WarmBox(), "calibrate warmth"),
    "gas": (
        lambda tube: workbench.Mixing(),
        f"calibrate gas --strokes {workbench.AIR_STROKES}:{workbench.INERT_STROKES}",
    ),
    "bag": (lambda tube: workbench.BagRun(tube=tube), "calibrate bag"),
    "box": (
        lambda tube: workbench.Exposure(0.17, 0.18, 25, 160, filling_s=150, clearing_s=55),
        "verify sealed-box",
    ),
    "breaths": (
        lambda tube: Wearer(protocols.steady(55, 12, 12), 20, tube=tube),
        "verify breaths",
    ),
    "blows": (lambda tube: Blower(_BLASTS * 3, 18, tube=tube), "spirometry"),
    "room": (
        lambda tube: OccupiedRoom(8, 240, 1.0),
        "room --volume-m3 8 --air-exchange-per-h 1 --fan",
    ),
}


class Rehearsal(Scene):
    """Still air until a client connects over USB. The procedure begins anew with each one."""

    def __init__(self, name: str, tube: Venturi | None = None) -> None:
        play, self.command = PROCEDURES[name]
        self._played = play(tube or Venturi())
        super().__init__(self._played.ambient, tube)
        self._began_s, self._heard_s = math.inf, -math.inf
        self.settings: dict[str, object] = {"pressure_hpa": self.ambient.hpa}
        if isinstance(self._played, OccupiedRoom):
            self.settings["fan_pin"] = _FAN_PIN

    def attend(self, rig: Rig) -> None:
        def hear(printed: bytes) -> None:
            if b"@" in printed:  # a packet, which the mask sends only to a client
                if rig.loop.time() - self._heard_s > _SILENCE_S:
                    self._began_s = rig.loop.time()
                self._heard_s = rig.loop.time()

        if isinstance(self._played, OccupiedRoom):  # a room does not wait for anyone
            self._began_s, self._played.fan = 0.0, lambda: rig.board.pins.driven(_FAN_PIN)
        else:
            rig.board.console.listeners.append(hear)

    def flow_l_s(self, t: float) -> float:
        return self._played.flow_l_s(max(0.0, t - self._began_s))

    def gas(self, t: float) -> Gas:
        return self._played.gas(max(0.0, t - self._began_s))
