"""Loads firmware modules on CPython, with the emulator's chip models as their I2C bus.

Every float result is rounded to 32 bits, as on the ESP32, unless that is switched off.
"""

import __future__

import ast
import builtins
import random
import struct
from importlib.util import resolve_name
from types import ModuleType, SimpleNamespace

import pytest

from vo2mask.board_files import ROOT
from vo2mask.emulator.chips.scd30 import SCD30
from vo2mask.emulator.chips.sdp810 import SDP810
from vo2mask.emulator.chips.sen0322 import SEN0322
from vo2mask.emulator.i2c import Bus
from vo2mask.emulator.pins import Pins
from vo2mask.emulator.scene import Scene
from vo2mask.emulator.standins import requests_table

PERIOD = 1 << 30


class _Narrowing(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("_narrow", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(current, node.op, node.value)))


class Host:
    def __init__(self, scene=None, float32=True, start_s=5.0):
        self.scene = scene or Scene()
        self.rng = random.Random(1)
        self.now = start_s
        self.float32 = float32
        self.widest_int = 0
        models = (SDP810, SCD30, SEN0322)
        self.sdp810, self.scd30, self.sen0322 = (model(self.scene, self.rng) for model in models)
        self.wires = Bus([self.sdp810, self.scd30, self.sen0322], self.rng)
        self.pins = Pins(self.wires)
        self._modules = {
            "micropython": SimpleNamespace(const=lambda value: value),
            "asyncio": SimpleNamespace(sleep_ms=self._sleep_ms),
            "machine": SimpleNamespace(
                Pin=self._pin_class(),
                SoftI2C=self._soft_i2c,
                ADC=None,
                RTC=None,
                SPI=None,
                PWM=None,
            ),
            "bluetooth": SimpleNamespace(BLE=None, UUID=None),
            "framebuf": SimpleNamespace(MONO_HLSB=None, FrameBuffer=None),
            "time": SimpleNamespace(
                ticks_ms=lambda: int(self.now * 1000) % PERIOD,
                ticks_add=lambda ticks, delta: (ticks + delta) % PERIOD,
                ticks_diff=lambda a, b: (a - b + PERIOD // 2) % PERIOD - PERIOD // 2,
            ),
        }

    def fit(self, model):
        self.wires.chips.append(model(self.scene, self.rng))
        return self.wires.chips[-1]

    def load(self, name):
        return self._import(f"firmware.{name}")

    def bus(self):
        return self.load("drivers.bus").Bus(25, 26)

    def start(self, name, *arguments):
        """The firmware's driver of this chip, started on the fake bus."""
        if name == "SDP810":
            name, arguments = "SDP8xx", [self.load("drivers.parts").STOCK]
        driver = getattr(self.load(f"drivers.{name.lower()}"), name)(self.bus(), *arguments)
        self.run(driver.start())
        return driver

    def fault_of(self, action):
        """The name of the fault that calling this must raise. It may be async."""
        with pytest.raises(self.load("drivers.faults").SensorError) as caught:
            self.run(action())
        return caught.value.args[0]

    def run(self, coroutine):
        try:
            coroutine.send(None)
        except StopIteration as done:
            return done.value
        raise AssertionError("it waited for something other than a sleep")

    async def _sleep_ms(self, ms):
        self.now += max(0, ms - 0.999) / 1000  # as early as in MicroPython issue 15626

    def _narrow(self, value):
        if type(value) is int:
            self.widest_int = max(self.widest_int, abs(value))
        elif type(value) is float and self.float32:
            return struct.unpack("f", struct.pack("f", value))[0]
        return value

    def _import(self, name, scope=None, _=None, names=(), level=0):
        if level:
            name = resolve_name("." * level + name, scope["__package__"])
        if name not in self._modules and not name.startswith("firmware"):
            return builtins.__import__(name, fromlist=names)
        path = ROOT / name.replace(".", "/")
        if name not in self._modules:
            self._execute(name, path)
        for member in names or ():
            if (path / f"{member}.py").exists():
                setattr(self._modules[name], member, self._import(f"{name}.{member}"))
        return self._modules[name]

    def _execute(self, name, path):
        module = self._modules[name] = ModuleType(name)
        module.__package__ = name if path.is_dir() else name.rpartition(".")[0]
        module.__builtins__ = {
            **vars(builtins),
            "__import__": self._import,
            "_narrow": self._narrow,
        }
        source = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
        tree = ast.fix_missing_locations(_Narrowing().visit(ast.parse(source.read_text())))
        exec(compile(tree, source, "exec", __future__.annotations.compiler_flag), vars(module))

    def _pin_class(self):
        pins = self.pins

        class Pin:
            IN, OPEN_DRAIN = requests_table.IN, requests_table.OPEN_DRAIN
            PULL_UP, PULL_DOWN = requests_table.PULL_UP, requests_table.PULL_DOWN

            def __init__(self, number):
                self.number = number

            def init(self, mode, pull, value=None):
                self.value(value)
                pins.setup(self.number, mode, pull)

            def value(self, value=None):
                return pins.level(self.number) if value is None else pins.write(self.number, value)

        return Pin

    def _soft_i2c(self, scl, sda, freq, timeout):
        self.wires.hz, self.wires.timeout_s = freq, timeout / 1e6

        def finish(transfer):
            self.now += transfer.seconds
            if transfer.result < 0:
                raise OSError(-transfer.result)
            return transfer

        def readfrom_into(address, buffer):
            buffer[:] = finish(self.wires.read(self.now, address, len(buffer))).data

        return SimpleNamespace(
            writeto=lambda address, data: finish(self.wires.write(self.now, address, data)).result,
            readfrom_into=readfrom_into,
        )
