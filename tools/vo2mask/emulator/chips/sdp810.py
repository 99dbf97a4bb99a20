"""Sensirion SDP810-500Pa, and the other SDP8xx."""

import math

from vo2mask.emulator.chips.sensirion import SensirionChip, frame

_CONTINUOUS = {0x3603: True, 0x3608: False, 0x3615: True, 0x361E: False}  # whether it averages
_ONE_SHOT = (0x3624, 0x362F)
_MASS_FLOW = (0x3603, 0x3608, 0x3624)
_MEAN_S = 0.025
_TAU_S = 0.00975
_STEP_S = 0.004


class SDP810(SensirionChip):
    address = 0x25
    boot_s = 0.025
    max_hz = 1_000_000
    product = 0x03020A01
    counts_per_pa = 60
    reference_hpa = 966.0
    offset_pa = 0.03
    noise_pa = 0.012  # what the prototype measured, from reads that each covered about 20 ms

    def power_up(self, t: float) -> None:
        super().power_up(t)
        self.mode: int | None = None
        self._asleep = self._identify = False
        self._reply = b""
        self._started = self._last_read = t
        self.longest_gap_s = 0.0

    def answers(self, t: float, address: int) -> bool:
        return super().answers(t, address or self.address)  # also the general call

    def write(self, t: float, data: bytes) -> int | None:
        if self._asleep:
            self._asleep, self.ready_at = False, t + 0.002
            return None
        if data == b"\x06":
            self.power_up(t - self.boot_s + 0.002)
            return 1
        return super().write(t, data)

    def command(self, t: float, code: int, argument: int | None) -> bool:
        identify, self._identify, self._reply = self._identify, code == 0x367C, b""
        if code == 0x3FF9:
            self.mode, self.ready_at = None, t + 0.0005
        elif self.mode in _CONTINUOUS or argument is not None:
            return False
        elif code in _CONTINUOUS or code in _ONE_SHOT:
            self.mode, self._started, self._last_read = code, t, t
        elif code == 0xE102 and identify:
            self._reply = frame(self.product >> 16, self.product, 0, 0, 0x7E57, 0x0001)
        elif code == 0x3677:
            self._asleep = True
        else:
            return code == 0x367C
        return True

    def read(self, t: float, size: int) -> bytes | None:
        if self.mode is None:
            reply, self._reply = self._reply, b""
            return reply or None
        age = t - self._started
        if age < (0.045 if self.mode in _ONE_SHOT else 0.008):
            return None
        pa = self._averaged(t) if _CONTINUOUS.get(self.mode) else self.scene.pressure_pa(t)
        pa *= self.scene.ambient.hpa / self.reference_hpa * (1.03 if age < 0.02 else 1)
        if self.mode in _MASS_FLOW:
            pa *= 298.15 / (273.15 + self.scene.gas(t).celsius)
        pa += self.offset_pa + self.rng.gauss(0, self.noise_pa)
        self.longest_gap_s = max(self.longest_gap_s, t - self._last_read)
        self._last_read = t
        self.mode = None if self.mode in _ONE_SHOT else self.mode
        counts = max(-32768, min(32767, round(pa * self.counts_per_pa)))
        return frame(counts, round((self.scene.room.celsius + 2) * 200), self.counts_per_pa)

    def _averaged(self, t: float) -> float:
        """A plain mean for 25 ms after the last read, and an exponential one from then on."""
        begin = max(self._last_read, t - 0.12)
        end = min(t, begin + _MEAN_S)
        count = max(1, round((end - begin) / _STEP_S))
        span, pressure = (end - begin) / count, self.scene.pressure_pa
        value = sum([pressure(begin + (at + 0.5) * span) for at in range(count)]) / count
        count = math.ceil((t - end) / 0.002)
        for at in range(count):
            span = (t - end) / count
            value += (pressure(end + (at + 0.5) * span) - value) * -math.expm1(-span / _TAU_S)
        return value


class SDP800(SDP810):
    product = 0x03020101


class SDP801(SDP810):
    address, product = 0x26, 0x03020401


class SDP811(SDP810):
    address, product = 0x26, 0x03020D01


class SDP800Low(SDP810):
    """The 125 Pa part."""

    product, counts_per_pa = 0x03020201, 240


class SDP810Low(SDP800Low):
    product = 0x03020B01
