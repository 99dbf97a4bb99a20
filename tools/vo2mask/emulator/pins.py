"""The T-Display's GPIO: what the firmware set, and what the wiring makes of it."""

from vo2mask.emulator.i2c import Bus
from vo2mask.emulator.standins.requests_table import IN, OPEN_DRAIN, OUT, PULL_DOWN, PULL_UP

UPPER_BUTTON = 35
LOWER_BUTTON = 0
SENSE_ENABLE = 14
_PULLED_UP_ON_BOARD = (0, 21, 22, 35)


class Pins:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self.pressed: set[int] = set()
        self.dtr_only = False  # a terminal has raised DTR but not RTS, which pulls GPIO0 low
        self.held: dict[int, bool] = {}  # outputs that keep their level through sleep and resets
        self.reset()

    def reset(self) -> None:
        self._mode = [IN] * 40
        self._pull = [0] * 40
        self._out = [0] * 40
        self._inputs = [UPPER_BUTTON, LOWER_BUTTON]
        self._cache: tuple[object, int] = (None, 0)

    def setup(self, pin: int, mode: int, pull: int) -> None:
        self._mode[pin] = self._mode[pin] if mode < 0 else mode
        self._pull[pin] = self._pull[pin] if pull < 0 else pull
        if mode != OUT and pin not in self._inputs:
            self._inputs.append(pin)
        self._cache = (None, 0)

    def write(self, pin: int, value: int) -> None:
        if pin == self._bus.scl and value and self._drives_low(pin):
            self._bus.clock_pulse()
        self._out[pin] = value
        if pin in self._inputs:
            self._cache = (None, 0)

    def hold(self, pin: int, on: bool) -> None:
        self.held.pop(pin, None)
        if on:
            self.held[pin] = self.driven(pin)

    def driven(self, pin: int) -> bool:
        """Whether it is an output, and high."""
        return self.held.get(pin, self._mode[pin] == OUT and bool(self._out[pin]))

    def level(self, pin: int) -> bool:
        bus = self._bus
        held = (pin == bus.sda and bus.sda_held) or (pin == bus.scl and bus.scl_held)
        held = held or (pin == LOWER_BUTTON and self.dtr_only)
        if held or pin in self.pressed or self._drives_low(pin):
            return False
        on_bus = pin in (bus.sda, bus.scl)
        if self.driven(pin) or pin in _PULLED_UP_ON_BOARD or (on_bus and bus.pull_ups):
            return True
        if self._pull[pin] == PULL_DOWN:
            return False
        return self._pull[pin] == PULL_UP or on_bus  # the SCD30 has weak pull-ups of its own

    def levels(self) -> int:
        """Of the pins that can be read, a bit each."""
        bus = self._bus
        outside = (bus.sda_held, bus.scl_held, bus.pull_ups, self.dtr_only, *self.pressed)
        if self._cache[0] != outside:
            self._cache = (outside, sum(self.level(pin) << pin for pin in self._inputs))
        return self._cache[1]

    def _drives_low(self, pin: int) -> bool:
        return self._mode[pin] in (OUT, OPEN_DRAIN) and not self._out[pin]
