"""The supply voltage. On USB the board shows the USB rail, and the cell cannot be read."""

from machine import ADC
from micropython import const

_USB_MV = const(4350)
FULL_MV = const(3900)
LOW_MV = const(3600)
_EMPTY_MV = const(3400)  # the regulator drops out below this, and flash writes become unsafe
_EMPTY_READS = const(5)  # in a row, since the SCD30's lamp and the radio make the cell dip
_ROUGHLY_EMPTY_MV = const(3100)  # an uncalibrated chip can read 9 % low


class Battery:
    def __init__(self, adc: ADC) -> None:
        self._adc = adc
        self._low_reads = 0
        self.mv = 0
        self.rough = False
        self.update()

    def update(self) -> None:
        self.mv = (self._pin_mv() + self._pin_mv() + self._pin_mv() + self._pin_mv()) // 2
        empty_mv = _ROUGHLY_EMPTY_MV if self.rough else _EMPTY_MV
        # Far below this the chip would not be running: the divider is at fault, not the cell.
        self._low_reads = self._low_reads + 1 if 2500 < self.mv < empty_mv else 0

    def _pin_mv(self) -> int:
        try:
            return self._adc.read_uv() // 1000
        except OSError:  # an early chip, with no calibration in its eFuses: take the nominal line
            self.rough = True
            return 142 + (self._adc.read_u16() * 3300 >> 16)

    def on_usb(self) -> bool:
        return self.mv > _USB_MV

    def empty(self) -> bool:
        return self._low_reads >= _EMPTY_READS

    def percent(self) -> int:
        """A straight line from empty to 4.15 V: good for a gauge, no more."""
        return max(0, min(100, (self.mv - _EMPTY_MV) * 100 // (4150 - _EMPTY_MV)))
