"""Bosch BMP180 and BMP280, with the datasheets' example calibrations, at a fixed temperature.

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

    def power_up(self, t: float) -> None:
        super().power_up(t)
        self._memory = bytearray(256)
        self._memory[0xD0] = self.chip_id
        first, words = self.calibration
        self._memory[first : first + len(words)] = words
        self._memory[self.results_at : self.results_at + 6] = b"\x80\x00\x00" * 2
        self._pointer = 0
        self._result: tuple[float, bytes] | None = None

    def write(self, t: float, data: bytes) -> int | None:
        self._pointer = data[0] if data else self._pointer
        if data[:1] == b"\xf4" and len(data) == 2:
            seconds, result = self.convert(data[1])
            self._result = t + seconds, result
        elif data == b"\xe0\xb6":
            self.power_up(t)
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
            return 0.0, b"\x80\x00\x00" * 2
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
