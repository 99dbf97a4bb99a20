"""Stand-ins for the three sensors: room air, then 28 L/min at 12 breaths/min with 4 % CO2."""

import math

from ..common import clock, physics
from .parts import STOCK

_AIR_MS = 16_000  # the self-check and the O2 baseline need room air first
_CYCLE_MS = 5000
_VE_L_MIN = 28
_O2 = 0.164
_CO2 = 0.04
_CELSIUS = 25.0
_VAPOUR_HPA = 20.0


class _Chip:
    identity = "demo"
    worn = False
    chip_c = _CELSIUS

    def __init__(self, hpa: float) -> None:
        self._hpa = hpa
        self._wet = 1 - _VAPOUR_HPA / hpa
        self._began = clock.now() + _AIR_MS

    async def start(self) -> None:
        """There is nothing to set up, or to stop."""

    def stop(self) -> None:
        pass

    def _between(self, air: float, breath: float, lag_ms: int) -> float:
        elapsed = max(0, clock.now() - self._began)
        return (breath + (air - breath) * math.exp(-min(50, elapsed / lag_ms))) * self._wet


class _Pressure(_Chip):
    part = STOCK

    def __init__(self, hpa: float, settings: dict) -> None:
        super().__init__(hpa)
        rho = physics.density(hpa, _CELSIUS, _VAPOUR_HPA, _O2, _CO2)
        tube = settings["inlet_mm"], settings["throat_mm"], settings["cd"]
        one_pa_l_s = physics.venturi_l_s(STOCK.reference_hpa / hpa, rho, *tube)
        peak_l_s = math.pi * _VE_L_MIN / 60 / physics.btps(hpa, _CELSIUS, _VAPOUR_HPA)
        self._peak = min(30_000, (peak_l_s / one_pa_l_s) ** 2 * STOCK.counts_per_pa)

    def read(self) -> int:
        phase = max(0, clock.now() - self._began) % _CYCLE_MS
        return round(self._peak * max(0, math.sin(2 * math.pi * phase / _CYCLE_MS)) ** 2)


class _Carbon(_Chip):
    async def read(self) -> tuple[float, ...]:
        ppm = 1e6 * self._between(physics.FICO2, _CO2, 20_000) * self._hpa / physics.SEA_LEVEL_HPA
        chip_c = _CELSIUS + physics.SCD_HEATING_C
        return ppm, chip_c, 100 * _VAPOUR_HPA / physics.saturation_hpa(chip_c)


class _Oxygen(_Chip):
    async def read(self) -> tuple[float, ...]:
        return (100 * self._between(physics.FIO2, _O2, 6500),)


def drivers(settings: dict) -> tuple:
    hpa = settings["pressure_hpa"] or physics.SEA_LEVEL_HPA
    return _Pressure(hpa, settings), _Carbon(hpa), _Oxygen(hpa)
