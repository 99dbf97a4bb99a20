"""Watches a rider on a controlled trainer: whether they have given out, and whether it obeys."""

from micropython import const

from ..common import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.trainer import Trainer

_STALLED_RPM = const(45)
_SLOW_SHARE = 0.65  # of the usual cadence
_USUAL_S = const(20)
_COLLAPSE_S = const(3)
_BLIND_S = const(4)
_NEW_LINK_S = const(8)  # on which control is taken before the power is subscribed to
_ASTRAY_S = const(15)


class Pedalling:
    def __init__(self, trainer: Trainer) -> None:
        self.trainer = trainer
        self.given_up = False  # no load is set without watching the rider
        self._usual_w = self._usual_rpm = 0.0
        self._slow_s = self._astray_s = self._blind_s = 0
        self._reported = False  # its power, on this link

    def watch(self, watts: float, target_w: int, working: bool) -> None:
        """Call each second. `watts` is NaN if the trainer sent none."""
        trainer = self.trainer
        if not trainer.link:
            self._blind_s, self._reported = 0, False
        elif watts >= 0:
            slow = self._slow(watts, trainer.rpm)
            target_w = trainer.fitted(target_w)
            astray = abs(watts - target_w) > max(15, target_w // 7) and not slow
            self._slow_s = self._slow_s + 1 if slow and working else 0
            self._astray_s = self._astray_s + 1 if astray else 0
            self._blind_s, self._reported = 0, True
        elif working or self._reported:  # an idle trainer may be silent
            self._blind_s += 1
        patience_s = _BLIND_S if self._reported else _NEW_LINK_S
        if self._blind_s >= patience_s or not trainer.drivable:
            self.given_up = True

    def _slow(self, watts: float, rpm: float) -> bool:
        slow = watts < max(5, self._usual_w / 2)
        self._usual_w += (watts - self._usual_w) / _USUAL_S
        if rpm > 0 or (rpm == 0 and self._usual_rpm):  # with no sensor for it, it stays at 0
            slow = slow or rpm < max(_STALLED_RPM, _SLOW_SHARE * self._usual_rpm)
            self._usual_rpm += (rpm - self._usual_rpm) / _USUAL_S
        return slow

    def collapsed(self) -> bool:
        return self._slow_s >= _COLLAPSE_S and not self.given_up

    def state(self) -> int:
        trainer = self.trainer
        if self.given_up or trainer.failures > 1:
            return wire.TRAINER_REFUSED
        if not trainer.link:
            return wire.TRAINER_LOST
        if self._astray_s >= _ASTRAY_S:
            return wire.TRAINER_IGNORES
        return wire.TRAINER_HELD if trainer.held else wire.TRAINER_ASKED
