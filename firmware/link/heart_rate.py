"""Sends VO2 in mL/kg/min as if it were a heart rate, for apps and watches that know only that."""

from ..metabolism.live import Live
from .radio import HEART_RATE, Radio

_OFF_SKIN = 0x04  # the profile's only way to say that there is no value
_ON_SKIN = 0x06


def publish(radio: Radio, live: Live, settings: dict) -> None:
    per_kg = live.vo2 / settings["mass_kg"] if settings["mass_kg"] else 0
    packet = (_ON_SKIN, round(per_kg)) if 0.5 < per_kg < 255 else (_OFF_SKIN, 0)
    radio.publish(HEART_RATE, bytes(packet))
