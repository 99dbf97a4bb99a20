"""Bosch's barometers, each with an example calibration, at a fixed temperature.

A result appears only once its conversion has had time to finish.
"""

import bisect
import struct

from vo2mask.emulator.chips.base import Chip


class _Barometer(Chip):
    boot_s = 0.01
    chip_id: int
    calibration: tuple[int, bytes]
    results_at: int
    id_at, control_at, reset_at = 0xD0, 0xF4, 0xE0
    settings_at: tuple[int, ...] = ()
    no_result = b"\x80\x00\x00"

    def power_up(self, t: float) -> None:
        super().power_up(t)
        self._memory = bytearray(256)
        self._memory[self.id_at] = self.chip_id
        first, words = self.calibration
        self._memory[first : first + len(words)] = words
        self._memory[self.results_at : self.results_at + 6] = self.no_result * 2
        self._pointer = 0
        self._result: tuple[float, bytes] | None = None

    def write(self, t: float, data: bytes) -> int | None:
        self._pointer = data[0] if data else self._pointer
        if len(data) == 2 and data[0] == self.control_at:
            seconds, result = self.convert(data[1])
            self._result = t + seconds, result
        elif data == bytes([self.reset_at, 0xB6]):
            self.power_up(t - self.boot_s + 0.002)
        elif len(data) == 2 and data[0] in self.settings_at:
            self._memory[data[0]] = data[1]
        elif data[1:]:
            self.abuse(f"a write to register {data[0]:#04x}")
        return len(data)

    def read(self, t: float, size: int) -> bytes | None:
        if self._result and t >= self._result[0]:
            result, self._result = self._result[1], None
            self._memory[self.results_at : self.results_at + len(result)] = result
        elif self._result and self._pointer == self.results_at:
            self.abuse("a read before the conversion was done")
        return bytes(self._memory[self._pointer : self._pointer + size])

    def true_pa(self) -> float:
        return 100 * self.scene.ambient.hpa + self.rng.gauss(0, 4)

    def convert(self, control: int) -> tuple[float, bytes]:
        raise NotImplementedError


class BMP180(_Barometer):
    address = 0x77
    chip_id = 0x55
    results_at = 0xF6
    words = (408, -72, -14383, 32741, 32757, 23153, 6190, 4, -32768, -8711, 2868)
    calibration = 0xAA, struct.pack(">3h3H5h", *words)

    def convert(self, control: int) -> tuple[float, bytes]:
        if control == 0x2E:
            return 0.0045, (27898).to_bytes(2)
        if control & 0x3F != 0x34:
            self.abuse(f"control value {control:#04x}")
        oss = control >> 6
        # At this temperature the datasheet's B3 is 422 and its B4 is 33457.
        pa = q = self.true_pa()
        for _ in range(4):
            q = pa - (3038 * (q / 256) ** 2 / 65536 - 7357 * q / 65536 + 3791) / 16
        raw = round((q * 33457 / 100_000 + 422) * 2**oss)
        return (0.0045, 0.0075, 0.0135, 0.0255)[oss], (raw << 8 - oss).to_bytes(3)


class BMP280(_Barometer):
    address = 0x76
    chip_id = 0x58
    results_at = 0xF7
    words = (27504, 26435, -1000, 36477, -10685, 3024, 2855, 140, -7, 15500, -14600, 6000)
    calibration = 0x88, struct.pack("<H2hH8h", *words)

    def convert(self, control: int) -> tuple[float, bytes]:
        codes = control >> 5, control >> 2 & 7
        if not control & 3 or not all(codes):
            return 0.0, self.no_result * 2
        seconds = 0.001825 + 0.0023 * sum(2 ** (min(code, 5) - 1) for code in codes)
        raw = bisect.bisect(range(1 << 20), -self.true_pa(), key=lambda raw: -self._pa(raw))
        return seconds, (raw << 4).to_bytes(3) + (519888 << 4).to_bytes(3)

    def _pa(self, raw: int) -> float:
        """The datasheet's 64-bit integer method, for a fine temperature of 128422."""
        p1, p2, p3, p4, p5, p6, p7, p8, p9 = self.words[3:]
        t = 128422 - 128000
        offset = t * t * p6 + (t * p5 << 17) + (p4 << 35)
        span = ((1 << 47) + (t * t * p3 >> 8) + (t * p2 << 12)) * p1 >> 33
        p = (((1048576 - raw) << 31) - offset) * 3125 // span
        return (((p + (p9 * (p >> 13) ** 2 >> 25) + (p8 * p >> 19)) >> 8) + (p7 << 4)) / 256


class BME280(BMP280):
    """Its humidity setting outlives an ESP32's reset, and lengthens every conversion."""

    chip_id = 0x60
    settings_at = (0xF2,)

    def convert(self, control: int) -> tuple[float, bytes]:
        seconds, result = super().convert(control)
        code = min(self._memory[0xF2] & 7, 5)
        return seconds + (code and 0.000575 + 0.0023 * 2 ** (code - 1)), result


class BMP388(_Barometer):
    address = 0x77
    chip_id = 0x50
    results_at = 0x04
    id_at, control_at, reset_at = 0x00, 0x1B, 0x7E
    settings_at = (0x1C,)
    no_result = b"\x00\x00\x80"
    calibration = 0x31, bytes.fromhex("3D6C6649F62EFBCAF423015F62CC76F3F6F83E0EC4")
    words = struct.unpack("<HHbhhbbHHbbhbb", calibration[1])

    def convert(self, control: int) -> tuple[float, bytes]:
        if control != 0x13:
            self.abuse(f"control value {control:#04x}")
        samples = 2 ** (self._memory[0x1C] & 7) + 2 ** (self._memory[0x1C] >> 3 & 7)
        raw = bisect.bisect(range(1 << 24), -self.true_pa(), key=lambda raw: -self._pa(raw))
        seconds = 1.15 * (0.00094 + 0.002 * samples)  # a slow one
        return seconds, raw.to_bytes(3, "little") + (0x81C000).to_bytes(3, "little")

    def _pa(self, u: int) -> float:
        """The datasheet's polynomial, at 24.6 C."""
        p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11 = self.words[3:]
        t = 24.6
        a = 8 * p5 + t * p6 / 2**6 + t**2 * p7 / 2**8 + t**3 * p8 / 2**15
        b = (p1 - 16384) / 2**20 + t * (p2 - 16384) / 2**29 + t**2 * p3 / 2**32 + t**3 * p4 / 2**37
        return a + u * b + u**2 * (p9 + t * p10) / 2**48 + u**3 * p11 / 2**65


class BMP390(BMP388):
    chip_id = 0x60
