"""The packets of the VO2 Master service, in the layout that GoldenCheetah reads."""

import struct

from ..metabolism.live import Live
from .radio import GAS_EXCHANGE, VENTILATION, Radio


def _pack(*values: float) -> bytes:
    """The layout has no mark for a withheld value, so 0 stands for it."""
    whole = [round(value) if 0 < value < 65535 else 0 for value in values]
    return struct.pack("<%dH" % len(whole), *whole)


def ventilation(rate: float, ve_l_min: float) -> bytes:
    return _pack(100 * rate, 100 * ve_l_min / rate, 100 * ve_l_min)


def gas(o2: float, co2: float, vo2_ml_min: float, vco2_ml_min: float) -> bytes:
    return _pack(10_000 * o2, 10_000 * co2, vo2_ml_min, vco2_ml_min)


def publish(radio: Radio, live: Live, settings: dict) -> None:
    """GoldenCheetah records a row when the gas packet arrives, so that one goes second."""
    if live.vo2 > 0:
        radio.publish(VENTILATION, ventilation(live.rate, live.ve))
        packet = gas(live.fractions.o2, live.fractions.co2, live.vo2, live.vo2 * live.rer)
        radio.publish(GAS_EXCHANGE, packet)
