"""Omron D6F-PH. A conversion takes the datasheet's longest time, and measures one moment.

Its noise, and what it gives without its trim or beyond its range, are assumed.
"""

from vo2mask.emulator.chips.base import Chip

_CONVERSION_S = 0.050
_SAMPLED_S = 0.017  # into the conversion
_STEP = 16  # counts: 12 bits in a 16-bit word
_UNTRIMMED_GAIN = 0.7
_START, _CRC_CONTROL, _PRESSURE, _TEMPERATURE = 0xD040, 0xD049, 0xD051, 0xD061
_WRITE_ONE, _FETCH_TWO = 0x18, 0x2C


def crc(data: bytes) -> int:
    remainder = int.from_bytes(data) << 8
    for bit in range(8 * len(data) + 7, 7, -1):
        if remainder >> bit & 1:
            remainder ^= 0x131 << (bit - 8)
    return remainder


class D6F0025(Chip):
    address = 0x6C
    boot_s = 0.0002
    reference_hpa = 1013.25
    range_pa = (0, 250)
    offset_pa = 0.15
    crc_at_power_up = False  # the manual has it both ways

    def power_up(self, t: float) -> None:
        super().power_up(t)
        self._trimmed = self._settled = False
        self._crc = self.crc_at_power_up
        self._started: float | None = None
        self._words = {_PRESSURE: 0, _TEMPERATURE: 0}
        self._buffer = self._pointer = 0

    def _busy(self, t: float) -> bool:
        if self._started is not None:
            if t < self._started + _CONVERSION_S:
                self.abuse("addressed during a conversion")
                return True
            self._convert(self._started + _SAMPLED_S)
            self._started = None
        return False

    def _convert(self, t: float) -> None:
        low, high = self.range_pa
        pa = self.scene.pressure_pa(t) * self.scene.ambient.hpa / self.reference_hpa
        pa = (pa if self._trimmed else pa * _UNTRIMMED_GAIN + 3) + self.offset_pa
        raw = 1024 + (pa - low) * 60_000 / (high - low) + self.rng.gauss(0, 0.4 * _STEP)
        if not self._settled:  # the first result is not a pressure
            raw, self._settled = self.rng.randrange(65536), True
        self._words[_PRESSURE] = max(0, min(65535, _STEP * round(raw / _STEP)))
        self._words[_TEMPERATURE] = round(10214 + 37.39 * (self.scene.room.celsius + 2))

    def write(self, t: float, data: bytes) -> int | None:
        if self._busy(t):
            return None
        self._pointer = data[0] if data else self._pointer
        if data == b"\x0b\x00":
            self._trimmed, self._settled = True, False
        elif data == b"\x0d\x80":
            self.power_up(t)
        elif data[1:] and not (data[0] == 0 and self._access(t, data[1:])):
            self.abuse(f"the write {data.hex()}")
        return len(data)

    def _access(self, t: float, request: bytes) -> bool:
        """An inner register, reached through those at 0x00 to 0x03. Whether it is allowed."""
        register, rest = int.from_bytes(request[:2]), tuple(request[2:])
        if register == _START and rest == (_WRITE_ONE, 0x06):
            self._started = t
        elif register == _CRC_CONTROL and rest in ((_WRITE_ONE, 0x00), (_WRITE_ONE, 0x02)):
            self._crc = bool(rest[1])
        elif register in self._words and rest == (_FETCH_TWO,):
            self._buffer = self._words[register]
        else:
            return False
        return True

    def read(self, t: float, size: int) -> bytes | None:
        if self._busy(t):
            return None
        if self._pointer != 0x07:
            self.abuse(f"a read of register {self._pointer:#04x}")
        word = self._buffer.to_bytes(2)
        return word + bytes([crc(word)]) * self._crc


class D6F0505(D6F0025):
    range_pa = (-50, 50)


class D6F5050(D6F0025):
    range_pa = (-500, 500)
