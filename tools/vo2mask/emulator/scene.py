"""What the sensors are exposed to: flow through the tube, and the gas around them.

The physics here is written apart from the firmware's and the analysis's, on purpose: a shared
mistake would cancel out and prove nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from vo2mask.emulator.flaws import TYPICAL, Flaws


def saturated_hpa(celsius: float) -> float:
    """Magnus's formula."""
    return 6.1094 * math.exp(17.625 * celsius / (celsius + 243.04))


class Gas(NamedTuple):
    o2: float  # dry fractions
    co2: float
    celsius: float
    vapour_hpa: float


def mix(one: Gas, other: Gas, share: float) -> Gas:
    """This share of one, and the rest of the other."""
    rest = 1 - share
    return Gas(
        one.o2 * share + other.o2 * rest,
        one.co2 * share + other.co2 * rest,
        one.celsius * share + other.celsius * rest,
        one.vapour_hpa * share + other.vapour_hpa * rest,
    )


@dataclass(frozen=True)
class Ambient:
    hpa: float = 1013.25
    celsius: float = 22.0
    humidity_percent: float = 45.0
    co2_ppm: float = 450.0

    def gas(self) -> Gas:
        vapour = saturated_hpa(self.celsius) * self.humidity_percent / 100
        co2 = self.co2_ppm * 1e-6
        return Gas(0.2097 - co2, co2, self.celsius, vapour)

    def dry_litres(self, gas: Gas) -> float:
        """How much dry gas at 0 C and 1013.25 hPa is in a litre of this gas."""
        return (self.hpa - gas.vapour_hpa) / 1013.25 * 273.15 / (273.15 + gas.celsius)

    def dry_litres_in_lung(self) -> float:
        return self.dry_litres(Gas(0, 0, 37.0, 62.7))


@dataclass(frozen=True)
class Venturi:
    inlet_mm: float = 40.0
    throat_mm: float = 20.0
    cd: Callable[[float], float] = lambda reynolds: 0.97
    cd_reverse: float | None = None  # a two-way tube's


class Scene:
    """Still air. A subclass overrides `flow_l_s` and `gas`; time is in seconds of emulation."""

    def __init__(
        self, ambient: Ambient | None = None, tube: Venturi | None = None, flaws: Flaws = TYPICAL
    ) -> None:
        self.flaws = flaws
        self.ambient = ambient or Ambient()
        self.tube = tube or Venturi()
        self.room = self.ambient.gas()
        self._fluid = (-math.inf, 0.0, 0.0)

    def flow_l_s(self, t: float) -> float:
        """As it passes the tube. Exhalation is positive."""
        return 0.0

    def gas(self, t: float) -> Gas:
        return self.room

    def wet_share(self, gas: Gas) -> float:
        """Turns a dry fraction into the one that a sensor sees."""
        return 1 - gas.vapour_hpa / self.ambient.hpa

    def pressure_pa(self, t: float) -> float:
        flow = self.flow_l_s(t)
        if not flow:
            return 0.0
        if abs(t - self._fluid[0]) > 0.1:
            self._fluid = (t, *self._density_and_viscosity(self.gas(t)))
        _, density, viscosity = self._fluid
        tube = self.tube
        throat = tube.throat_mm / 1000
        speed = flow / 1000 / (math.pi / 4 * throat**2)
        reverse = tube.cd_reverse if flow < 0 else None
        cd = reverse or tube.cd(density * abs(speed) * throat / viscosity)
        return (
            density / 2 * speed * abs(speed) / cd**2 * (1 - (tube.throat_mm / tube.inlet_mm) ** 4)
        )

    def _density_and_viscosity(self, gas: Gas) -> tuple[float, float]:
        kelvin = gas.celsius + 273.15
        dry = 31.999 * gas.o2 + 44.01 * gas.co2 + 28.156 * (1 - gas.o2 - gas.co2)
        share = self.wet_share(gas)
        grams = dry * share + 18.015 * (1 - share)
        sutherland = 1.458e-6 * kelvin**1.5 / (kelvin + 110.4)
        return self.ambient.hpa * 100 * grams / 1000 / (8.31446 * kelvin), sutherland
