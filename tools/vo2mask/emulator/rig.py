"""A whole emulated mask: board, sensors, scene and radio, on one virtual clock."""

import asyncio
import functools
import json
import random
import time
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, Self, TypeVar

from bumble.device import Device
from PIL import Image

from vo2mask.emulator import bleak_backend
from vo2mask.emulator.board import Board
from vo2mask.emulator.chips.base import Chip
from vo2mask.emulator.chips.builds import BUILDS
from vo2mask.emulator.chips.scd30 import SCD30
from vo2mask.emulator.chips.sen0322 import SEN0322
from vo2mask.emulator.ether import Ether
from vo2mask.emulator.flash import BLOCK, Flash
from vo2mask.emulator.gadgets import Gadget
from vo2mask.emulator.i2c import Bus
from vo2mask.emulator.loop import VirtualLoop
from vo2mask.emulator.pins import LOWER_BUTTON, UPPER_BUTTON
from vo2mask.emulator.radio import Radio
from vo2mask.emulator.scene import Scene
from vo2mask.emulator.terminal import Port, Terminal
from vo2mask.errors import Vo2maskError
from vo2mask.flashing.build import compiled_files
from vo2mask.link.ble import BleConnector
from vo2mask.link.usb import UsbConnector
from vo2mask.models import MODELS

T = TypeVar("T")
C = TypeVar("C", bound=Chip)
BLANK_FLASH = b"\xff" * (512 * BLOCK)
_BUTTONS = {"upper": {UPPER_BUTTON}, "lower": {LOWER_BUTTON}, "both": {UPPER_BUTTON, LOWER_BUTTON}}


@functools.cache
def flashed_image(chip_mb: int = 4) -> bytes:
    """The file system as `make flash` leaves it. MicroPython itself takes 2 MB."""
    with Rig(image=b"\xff" * ((chip_mb - 2) << 20)) as rig:
        rig.write_files(compiled_files())
        return bytes(rig.board.flash.data)


class Rig:
    """Set faults on its parts, call `power_on`, then let time pass with `run` or `wait`."""

    def __init__(
        self,
        scene: Scene | None = None,
        *,
        settings: Mapping[str, Any] | None = None,
        model: str = "stock",
        image: bytes | None = None,
        seed: int = 0,
    ) -> None:
        """A `scene` for another `model` needs that one's tube, from `BUILDS`."""
        build = BUILDS[model]
        self.scene = scene or Scene(tube=build.tube)
        self.rng = random.Random(seed)
        self.loop = VirtualLoop()
        self.pressure = self.sdp810 = build.pressure(self.scene, self.rng)
        self.scd30 = SCD30(self.scene, self.rng)
        self.sen0322 = SEN0322(self.scene, self.rng)
        chips: list[Chip] = [self.pressure, *[self.scd30] * build.scd30, self.sen0322]
        self.bus = Bus(chips, self.rng, *build.pins)
        if build.barometer:
            self.fit(build.barometer)
        self._ether = Ether()
        self._epoch = time.time()
        self._terminal: Terminal | None = None
        flash = Flash(image or flashed_image(), self.rng)
        self.radio = self.wait(self._make_radio())
        self._adapter = self.wait(self._ether.device("computer"))
        self.board = Board(self.loop, self.bus, flash, self.radio, self.rng)
        if model != "stock":
            settings = {**MODELS[model], **(settings or {})}
        if settings:
            self.write_files({"settings.json": json.dumps(dict(settings)).encode()})

    async def _make_radio(self) -> Radio:
        return Radio(await self._ether.device("mask"), self.rng)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.board.power_off()
        if self._terminal:
            self._terminal.close()
        self.run(0.01)  # bumble complains if a command of its own is cancelled half-way
        while tasks := asyncio.all_tasks(self.loop):
            for task in tasks:
                task.cancel()
            self.wait(asyncio.gather(*tasks, return_exceptions=True))
        self.loop.close()

    def fit(self, model: type[C]) -> C:
        """Add an optional chip."""
        chip = model(self.scene, self.rng)
        self.bus.chips.append(chip)
        return chip

    async def radio_device(self, name: str) -> Device:
        """Another Bluetooth device within the mask's range."""
        return await self._ether.device(name)

    def add_gadget(
        self, name: str, profile: tuple[int, int], packet: Callable[[float], bytes]
    ) -> Gadget:
        async def make() -> Gadget:
            return Gadget(await self.radio_device(name), profile, packet)

        return self.wait(make())

    def power_on(self) -> None:
        self.board.power_on()

    def wait(self, work: Awaitable[T]) -> T:
        """Let virtual time pass until this is done."""
        return self.loop.run_until_complete(work)

    def run(self, seconds: float) -> None:
        self.wait(asyncio.sleep(seconds))

    async def press(self, button: str, seconds: float = 0.15) -> None:
        """Press "upper", "lower" or "both", let go, and give the screen time to follow."""
        self.board.pins.pressed |= _BUTTONS[button]
        await asyncio.sleep(seconds)
        self.board.pins.pressed -= _BUTTONS[button]
        await asyncio.sleep(0.9)

    async def screen(self) -> Image.Image:
        """The next picture that is not half painted."""
        strips = self.board.panel.strips
        for _ in range(100):
            if not strips or strips[-1][1] == max(strip[1] for strip in strips):
                break
            await asyncio.sleep(0.01)
        return self.board.panel.picture()

    def serial(self) -> str:
        return self.board.console.output.decode(errors="replace").replace("\r", "")

    async def peek(self, source: str) -> Any:
        """Run code between two steps of the firmware, and return its variable `result`."""
        answer = self.loop.create_future()
        self.board.peeks.append((source, answer))
        return await asyncio.wait_for(answer, 600)

    async def heap_free(self, without: tuple[str, ...] = ()) -> int:
        """In an ESP32's bytes, after unloading the modules in `without` and collecting."""
        return await self.peek(" ".join(("?free", *without)))

    def abuses(self) -> list[str]:
        """Whatever the firmware did to a chip that its datasheet forbids."""
        parts: list[Any] = [*self.bus.chips, self.board.panel]
        return [f"{type(part).__name__}: {abuse}" for part in parts for abuse in part.abuses]

    def wall_time(self) -> float:
        return self._epoch + self.loop.time()

    def ble(self) -> BleConnector:
        scanner = {"backend": bleak_backend.Scanner, "adapter_device": self._adapter}
        client = {"backend": bleak_backend.Client, "adapter_device": self._adapter}
        return BleConnector(None, scanner, client, self.wall_time)

    def usb(self) -> UsbConnector:
        return UsbConnector(lambda: Port(self.board.console), self.wall_time)

    def open_terminal(self, speed: float = 1.0) -> str:
        """Follow real time from now on, and return a serial port's path for other programs."""
        self.loop.speed = speed
        self._terminal = Terminal(self.board.console, self.loop)
        return self._terminal.path

    def execute(self, source: str) -> str:
        """Run code at the raw prompt of the switched-off board, and return what it printed."""
        board, loop = self.board, self.loop
        began, heap_kb, board.memory.heap_kb = loop.now, board.memory.heap_kb, 8192
        kept, board.console.output = board.console.output, bytearray()
        board.power_on(to_prompt=True)
        board.console.type(source.encode() + b"\x04")
        while not board.console.output.endswith(b"\x04>"):
            loop.step(float("inf"))
        printed, failure, _ = self.serial().partition(">OK")[2].rsplit("\x04", 2)
        board.power_off()
        board.resets.pop()
        loop.now, board.memory.heap_kb, board.console.output = began, heap_kb, kept
        if failure:
            raise Vo2maskError(f"The emulated board answered: {failure}")
        return printed

    def write_files(self, files: Mapping[str, bytes]) -> None:
        folders = {name[:at] for name in files for at, c in enumerate(name) if c == "/"}
        lines = ["import os"]
        for folder in sorted(folders):
            lines.append(f"try: os.mkdir({folder!r})\nexcept OSError: pass")
        for name, data in files.items():
            lines.append(f"with open({name!r}, 'wb') as f: f.write(bytes.fromhex('{data.hex()}'))")
        self.execute("\n".join(lines))

    def read_files(self, folder: str) -> dict[str, bytes]:
        listing = self.execute(  # in MicroPython 1.25 the hex of nothing is b''
            f"import os\nfor name, kind, *_ in os.ilistdir({folder!r}):\n if kind == 0x8000:"
            f" print(name, open({folder!r} + '/' + name, 'rb').read().hex() or '')"
        )
        rows = (line.split(" ") for line in listing.splitlines())
        return {name: bytes.fromhex(data) for name, data in rows}
