"""The T-Display: power, resets and the watchdog, and the answers to the stand-ins' requests."""

import asyncio
import json
import math
import random
from collections.abc import Callable
from typing import Any

from vo2mask.emulator.chips.st7789 import ST7789
from vo2mask.emulator.console import Console
from vo2mask.emulator.flash import BLOCK, Flash, PowerCut
from vo2mask.emulator.i2c import ENODEV, Bus
from vo2mask.emulator.loop import VirtualLoop
from vo2mask.emulator.memory import Memory
from vo2mask.emulator.pins import SENSE_ENABLE, Pins
from vo2mask.emulator.radio import Radio
from vo2mask.emulator.runtime import Request, Runtime
from vo2mask.emulator.standins import requests_table as table
from vo2mask.errors import Vo2maskError
from vo2mask.writer import EMULATED_ID

POWER_ON, HARD_RESET, WATCHDOG, WAKE, SOFT_RESET = range(1, 6)
_BOOT_US = 600_000  # the ROM, ESP-IDF and MicroPython, before boot.py
_NOTIFY_US = 300
_USB_V = 4.4
_INVALID_STATE = -0x103  # as MicroPython passes on ESP-IDF's errors
_NO_REPLY = (table.PIN_WRITE, table.SPI_WRITE, table.FEED)

Answer = tuple[int, bytes, int]  # result, payload, and the microseconds it took


class Board:
    def __init__(
        self, loop: VirtualLoop, bus: Bus, flash: Flash, radio: Radio, rng: random.Random
    ) -> None:
        self._loop, self._rng = loop, rng
        self.bus, self.flash, self.radio = bus, flash, radio
        self.pins = Pins(bus)
        self.panel = ST7789(self.pins)
        self.console = Console(lambda: self._start(SOFT_RESET), self._to_stdin)
        self.supply_v = 4.0
        self.adc_calibrated = True  # chips made before 2018 have no calibration eFuses
        self.adc_gain = 0.95  # of a raw reading: the reference varies by 9 % between chips
        self.memory = Memory()
        self.first_tick_ms = 0
        self.resets: list[int] = []
        self.asleep = False
        self.peeks: list[tuple[str, asyncio.Future[Any]]] = []
        self.runtime: Runtime | None = None
        self._request: Request | None = None
        self._origin_s = 0.0  # on the loop's clock, when the chip's was zero
        self._debt_us = self._us = 0
        self._watchdog_s = self._fed_s = 0.0
        self._rtc = b""
        self._hz = 160_000_000
        self._wake: tuple[int, bool] | None = None
        self._wired = False
        self._handlers: dict[int, Callable[[Request], Answer | None]] = {
            table.IDLE: lambda r: None,
            table.PIN_SETUP: lambda r: self.pins.setup(r.a, r.b, r.c),
            table.PIN_WRITE: self._pin_write,
            table.I2C_SETUP: self._i2c_setup,
            table.I2C_WRITE: self._i2c,
            table.I2C_READ: self._i2c,
            table.SPI_WRITE: lambda r: self.panel.receive(loop.now, r.payload),
            table.FLASH_READ: lambda r: (0, flash.read(r.a, r.b), 0),
            table.FLASH_PROGRAM: lambda r: (0, b"", flash.program(r.a, r.payload)),
            table.FLASH_ERASE: lambda r: (0, b"", flash.erase(r.a)),
            table.NOTIFY: lambda r: (radio.notify(r.a, r.b, r.payload), b"", _NOTIFY_US),
            table.CALL: self._call,
            table.NEXT_JOB: lambda r: (0, self.console.next_job(), 0),
            table.PEEK: self._peek,
            table.ADC_READ: self._adc,
            table.FEED: self._feed,
        }
        loop.step = self._step

    @property
    def running(self) -> bool:
        return self.runtime is not None

    def power_on(self, to_prompt: bool = False) -> None:
        """`to_prompt` skips main.py and waits at the raw prompt."""
        self._rtc = b""
        self.pins.held.clear()
        for chip in self.bus.chips:
            chip.power_up(self._loop.now)
        self._start(POWER_ON)
        if to_prompt:
            self.console.start(raw=True)

    def power_off(self) -> None:
        if self.runtime:
            self.runtime.close()
        self.runtime = self._request = None
        self.asleep = False
        self.radio.active(False)
        self.pins.reset()

    def panic(self) -> None:
        """A fault in C code, which MicroPython reports as it does `machine.reset()`."""
        self._start(HARD_RESET)

    def _start(self, cause: int) -> None:
        self.power_off()
        self.resets.append(cause)
        if cause != SOFT_RESET:  # which leaves the clock and the watchdog running
            self._origin_s = self._loop.now - self.first_tick_ms / 1000
            self._watchdog_s = 0.0
        self._debt_us = round((self._loop.now - self._origin_s) * 1e6)
        self._debt_us += 0 if cause == SOFT_RESET else _BOOT_US
        self.console.start(raw=self.console.raw and cause == SOFT_RESET)
        self.runtime = Runtime(self.memory.start_up(), self.console.printed)

    def _to_stdin(self, data: bytes) -> None:
        if self.runtime and data:
            self.runtime.type(data)

    def _step(self, until: float) -> bool:
        runtime = self.runtime
        if runtime is None:
            wake = self._wake if self.asleep and self._sense_enabled() else None
            if wake and self.pins.level(wake[0]) == wake[1]:
                self._start(WAKE)
            return self.running
        if self._request is None:
            self._request = runtime.receive()
            self._debt_us += self.console.blocked_us(self._request.us + self._debt_us)
        request = self._request
        self._us = request.us + self._debt_us
        due = self._origin_s + self._us / 1e6
        bites = self._fed_s + self._watchdog_s if self._watchdog_s else math.inf
        if min(due, bites) > until:
            return False
        self._request = None
        self._loop.now = max(self._loop.now, min(due, bites))
        if due > bites:
            self._start(WATCHDOG)
        else:
            self._serve(runtime, request)
        return True

    def _serve(self, runtime: Runtime, request: Request) -> None:
        operation = request.operation
        try:
            result, payload, took_us = self._handlers[operation](request) or (0, b"", 0)
        except PowerCut:
            return self.power_off()
        if runtime is not self.runtime or operation in _NO_REPLY:
            return
        if operation == table.PEEK and request.a:
            return
        wants = table.WANTS_PEEK if self.peeks and operation != table.PEEK else 0
        # Flash access is C code on the chip: nothing interrupts it.
        if operation in (table.IDLE, table.I2C_READ, table.I2C_WRITE, table.NOTIFY):
            wants |= table.WANTS_IRQ if self.radio.pending else 0
            wants |= table.WANTS_BREAK if self.console.interrupt else 0
            self.console.interrupt = False
        self._debt_us = 0
        runtime.reply(self._us + took_us, result, self.pins.levels(), wants, payload)

    def _pin_write(self, request: Request) -> None:
        self.pins.write(request.a, request.b)
        self.panel.watch_reset(self._loop.now, request.a, request.b)

    def _i2c_setup(self, request: Request) -> Answer:
        scl, sda = divmod(request.a, 256)
        self._wired = (sda, scl) == (self.bus.sda, self.bus.scl)
        self.bus.hz, self.bus.timeout_s = request.b, request.c / 1e6
        return 0, b"", 50 if self.pins.level(scl) else request.c

    def _i2c(self, request: Request) -> Answer:
        if not self._wired:
            return -ENODEV, b"", 300
        if request.operation == table.I2C_READ:
            done = self.bus.read(self._loop.now, request.a, request.c, bool(request.b))
        else:
            done = self.bus.write(self._loop.now, request.a, request.payload, bool(request.b))
        return done.result, done.data, round(done.seconds * 1e6)

    def _sense_enabled(self) -> bool:
        """The same rail serves the supply's divider and the board's waking."""
        return self.supply_v > _USB_V or self.pins.driven(SENSE_ENABLE)

    def _adc(self, request: Request) -> Answer:
        """Microvolts, or with `c` the raw reading in 16 bits."""
        connected = request.a == 34 and self._sense_enabled()
        volts = (self.supply_v / 2 if connected else 0) + self._rng.gauss(0, 0.005)
        volts = min(max(volts, 0.142), 3.1 if request.b == 3 else 0.95)
        if request.c:
            return round((volts - 0.142) * self.adc_gain / 3.3 * 65535), b"", 60
        return round(1e6 * volts) if self.adc_calibrated else _INVALID_STATE, b"", 60

    def _feed(self, request: Request) -> None:
        self._watchdog_s = request.a / 1000 or self._watchdog_s
        self._fed_s = self._loop.now

    def _peek(self, request: Request) -> Answer | None:
        if not request.a:
            return 0, self.peeks[0][0].encode(), 0
        answer = self.peeks.pop(0)[1]
        if request.payload.startswith(b"!"):
            answer.set_exception(
                Vo2maskError(f"The emulated board raised {request.payload[1:]!r}")
            )
        else:
            answer.set_result(json.loads(request.payload))
        return None

    def _call(self, request: Request) -> Answer:
        name, arguments = json.loads(
            request.payload, object_hook=lambda o: bytes.fromhex(o["hex"])
        )
        part, _, method = name.rpartition(".")
        owner = {"ble": self.radio, "central": self.radio.central}.get(part)
        try:
            reply = 0, getattr(owner or self, method if owner else f"_on_{method}")(*arguments)
        except OSError as error:
            reply = 1, error.args[0]
        except ValueError as error:
            reply = 1, str(error)
        return 0, json.dumps(reply, default=lambda data: {"hex": data.hex()}).encode(), 100

    def _on_start_up(self) -> list[Any]:
        blocks, seed = len(self.flash.data) // BLOCK, self._rng.getrandbits(30)
        return [blocks, self.flash.blank(), seed, round(100 * self.memory.growth())]

    def _on_grow_heap(self, largest_words: int) -> list[int]:
        return self.memory.grow(largest_words)

    def _on_system_memory(self) -> list[list[int]]:
        return self.memory.regions()

    def _on_spi_setup(self, *arguments: Any) -> int:
        return self.panel.attach(*arguments)

    def _on_hold(self, pin: int, on: bool) -> None:
        self.pins.hold(pin, on)

    def _on_rtc_memory(self, data: bytes | None) -> bytes | None:
        self._rtc = self._rtc if data is None else data
        return self._rtc if data is None else None

    def _on_cpu_hz(self, hz: int | None) -> int | None:
        self._hz = hz or self._hz
        return None if hz else self._hz

    def _on_unique_id(self) -> bytes:
        return bytes.fromhex("020000" + EMULATED_ID)

    def _on_reset_cause(self) -> int:
        return self.resets[-1]

    def _on_reset(self) -> None:
        self._start(HARD_RESET)

    def _on_wake_on(self, pin: int, level: bool) -> None:
        self._wake = pin, level

    def _on_deep_sleep(self) -> None:
        self.power_off()
        self.asleep = True
