"""From a room's log to VCO2 and energy, or to the reason why there is no figure."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from math import hypot, isfinite, nan
from typing import Any

import numpy as np
from scipy.special import stdtrit

from vo2mask.analysis import options
from vo2mask.analysis.maths.formulas import physics
from vo2mask.errors import InputError, Notice
from vo2mask.room import advice, balance, exchange, steps, stretches
from vo2mask.room.balance import Stretch
from vo2mask.room.exchange import OUTDOOR_DOUBT_PPM, Exchange
from vo2mask.room.log import Log
from vo2mask.room.stretches import FRESH_PPM, Stretches

OUTDOOR_PPM = 420.0
_HUMAN_ML_MIN = (50.0, 10_000.0)  # under a sleeping child's, and over any athlete's
_SENSOR_GAIN = 0.03
_SEPARABLE = 0.12  # the most that a fitted air exchange may leave open, as a share of VCO2


@dataclass(frozen=True)
class Room:
    """What the user knows. At most one of the last four sets the air exchange."""

    volume_m3: float
    outdoor_ppm: float | None = None
    mixing: float = 1.0
    rq: float = 0.85
    air_exchange_per_h: float | None = None
    vco2_ml_min: float | None = None
    alpha: float | None = None
    from_decay: bool = False

    def __post_init__(self) -> None:
        options.check(**{k: v for k, v in asdict(self).items() if k != "from_decay"})
        ways = (self.air_exchange_per_h, self.vco2_ml_min, self.alpha, self.from_decay or None)
        if sum(way is not None for way in ways) > 1:
            raise InputError(
                "Give only one of --air-exchange-per-h, --vco2-ml-min, --alpha and --from-decay."
            )


@dataclass(frozen=True)
class Result:
    log: Log
    room: Room
    found: Stretches
    outdoor_ppm: float
    outdoor_source: str  # given, log or assumed
    cycles: Sequence[Stretch] = ()  # the stretches with an occupant
    exchange: Exchange | None = None
    vco2_ml_min: float = nan
    doubt_ml_min: float = nan  # half the 95 % interval
    notices: tuple[Notice, ...] = ()

    @property
    def ml_min_per_ppm_h(self) -> float:
        """The readings are fractions of moist air, so no water is taken off the volume."""
        standard = physics.stpd(self.log.pressure_hpa, self.log.temperature_c, 0.0)
        return self.room.volume_m3 * self.room.mixing * standard / 60

    def vco2_of(self, cycles: Sequence[Stretch], per_h: float) -> float:
        return self.ml_min_per_ppm_h * balance.generation_ppm_h(cycles, per_h, self.outdoor_ppm)

    def kcal_per_day(self, vco2_ml_min: float) -> float:
        return 1.44 * physics.weir_kcal(vco2_ml_min / self.room.rq, vco2_ml_min)

    def noting(self, notice: Notice) -> "Result":
        return replace(self, notices=(*self.notices, notice))

    def summary(self) -> dict[str, Any]:
        vco2, doubt, air = self.vco2_ml_min, self.doubt_ml_min, self.exchange
        limits = [max(vco2 - doubt, 0.0), vco2 + doubt] if isfinite(doubt) else None
        return {
            "format": 1,
            "name": self.log.name,
            "vco2_ml_min": vco2,
            "vco2_interval_ml_min": limits,
            "kcal_per_day": self.kcal_per_day(vco2),
            "kcal_interval_per_day": limits and [self.kcal_per_day(limit) for limit in limits],
            "air_exchange_per_h": air.per_h if air else None,
            "air_exchange_interval_per_h": [air.low, air.high] if air else None,
            "air_exchange_source": air.source if air else None,
            "outdoor_ppm": self.outdoor_ppm,
            "temperature_c": self.log.temperature_c,
            "pressure_hpa": self.log.pressure_hpa,
            "readings_left_out": self.log.left_out,
            "columns": self.log.columns and asdict(self.log.columns),
            "cycles": [self._cycle(cycle) for cycle in self.cycles],
            "warnings": [*self.notices, *advice.health(self.found), *self.log.warnings],
        }

    def _cycle(self, cycle: Stretch) -> dict[str, float]:
        air = self.exchange if isfinite(self.vco2_ml_min) else None
        return {
            "start_s": 3600 * cycle.time_h[0],
            "end_s": 3600 * cycle.time_h[-1],
            "from_ppm": cycle.free.ppm[0],
            "to_ppm": cycle.free.ppm[-1],
            "vco2_ml_min": self.vco2_of([cycle], air.per_h) if air else nan,
        }


def analyze(log: Log, room: Room) -> Result:
    result = _analyze(log, room)
    if result.exchange and (jumps := steps.find(log, result.found, result.exchange.per_h)):
        log, notices = steps.removed(log, result.found, jumps)
        result = _analyze(log, room)
        return replace(result, notices=(*notices, *result.notices))
    return result


def _analyze(log: Log, room: Room) -> Result:
    found = stretches.find(log)
    result = Result(log, room, found, *_outdoor(found, room))
    per_ppm_h, (least, most) = result.ml_min_per_ppm_h, _HUMAN_ML_MIN
    rises = [rise for rise in found.rises if per_ppm_h * rise.change_ppm / rise.hours < most]
    if len(rises) < len(found.rises):
        result = replace(result, notices=(advice.TOO_FAST,))
    result = replace(result, cycles=rises or _without_a_rise(result))
    if not result.cycles:
        return _unoccupied(result)
    air = _air_exchange(result)
    if isinstance(air, Notice):
        return result.noting(air)
    result = replace(result, exchange=air)
    if not (cycles := [c for c in result.cycles if result.vco2_of([c], air.per_h) >= least]):
        return _unoccupied(replace(result, cycles=(), exchange=None))
    return _measured(replace(result, cycles=balance.united(cycles, air.per_h)), air)


def _outdoor(found: Stretches, room: Room) -> tuple[float, str]:
    """A level in the log is better than the usual figure, since it has the sensor's offset."""
    if room.outdoor_ppm is not None:
        return room.outdoor_ppm, "given"
    levels = {float(level.ppm.mean()): level.hours for level in found.levels}
    fresh = {ppm: hours for ppm, hours in levels.items() if FRESH_PPM[0] <= ppm <= FRESH_PPM[1]}
    if not fresh:
        return OUTDOOR_PPM, "assumed"
    return float(np.average(list(fresh), weights=list(fresh.values()))), "log"


def _without_a_rise(result: Result) -> list[Stretch]:
    """An occupant also shows as a steady level, or as a decay that stops short of outdoor air.

    A fall that the given air exchange does not explain means an empty room and a sensor that
    is settling, or air that is mixing.
    """
    found, per_h = result.found, result.room.air_exchange_per_h
    if not found.decays:
        above_ppm = result.outdoor_ppm + 1.5 * OUTDOOR_DOUBT_PPM
        return [level for level in found.levels if level.ppm.mean() > above_ppm]
    if not per_h or not all(exchange.confirms(d, per_h) for d in found.decays):
        return []
    least_ppm_h = 1.5 * OUTDOOR_DOUBT_PPM * per_h
    return [
        decay
        for decay in found.decays
        if balance.generation_ppm_h([decay], per_h, result.outdoor_ppm) > least_ppm_h
    ]


def _unoccupied(result: Result) -> Result:
    per_h = result.room.air_exchange_per_h
    fitted = exchange.from_decays(result.found.decays, result.outdoor_ppm)
    air = fitted if per_h is None else exchange.given(per_h)
    return replace(result, exchange=air).noting(advice.NO_OCCUPANT)


def _air_exchange(result: Result) -> Exchange | Notice:
    room, cycles, outdoor_ppm = result.room, result.cycles, result.outdoor_ppm
    per_ppm_h = result.ml_min_per_ppm_h
    if room.air_exchange_per_h is not None:
        return exchange.given(room.air_exchange_per_h)
    if room.vco2_ml_min is not None:
        doubt = hypot(_scatter_ml_min(result, 0.0), _SENSOR_GAIN * room.vco2_ml_min) / per_ppm_h
        solved = exchange.from_generation(cycles, outdoor_ppm, room.vco2_ml_min / per_ppm_h, doubt)
        return solved or advice.VCO2_UNFIT
    if room.alpha is not None:
        return exchange.tied(cycles, outdoor_ppm, room.alpha * per_ppm_h) or advice.TIE_UNFIT
    decayed = exchange.from_decays(result.found.decays, outdoor_ppm)
    if room.from_decay:
        return decayed or advice.NO_DECAY
    if decayed and exchange.suits(decayed, cycles):
        return decayed
    own = exchange.from_rises(cycles)
    vco2 = result.vco2_of(cycles, own.per_h)
    if result.found.rises and _exchange_doubt_ml_min(result, own) <= _SEPARABLE * vco2:
        return exchange.with_drift(own, cycles)
    return advice.not_separable(bool(result.found.rises), bool(result.found.decays))


def _measured(result: Result, air: Exchange) -> Result:
    if air.source == "vco2":
        assert result.room.vco2_ml_min is not None
        return replace(result, vco2_ml_min=result.room.vco2_ml_min).noting(advice.VCO2_GIVEN)
    vco2 = result.vco2_of(result.cycles, air.per_h)
    doubt = hypot(
        _scatter_ml_min(result, air.per_h),
        _exchange_doubt_ml_min(result, air),
        _SENSOR_GAIN * vco2,
    )
    notices = [*result.notices, *advice.on_method(air, result.cycles, result.found)]
    notices += advice.on_precision(
        vco2, doubt, [result.vco2_of([c], air.per_h) for c in result.cycles]
    )
    share = result.ml_min_per_ppm_h * air.per_h * OUTDOOR_DOUBT_PPM / vco2
    if result.outdoor_source != "given" and share > 0.005:
        notices.append(advice.outdoor(result.outdoor_ppm, result.outdoor_source, share))
    return replace(result, vco2_ml_min=vco2, doubt_ml_min=doubt, notices=tuple(notices))


def _scatter_ml_min(result: Result, per_h: float) -> float:
    """95 %: from the noise within the cycles or the differences between them, if larger."""
    cycles = result.cycles
    shares = np.array([cycle.hours for cycle in cycles]) / sum(cycle.hours for cycle in cycles)
    variances = [balance.fit(cycle, per_h).leverage * cycle.variance for cycle in cycles]
    within = 2 * result.ml_min_per_ppm_h * float(np.sqrt(shares**2 @ variances))
    if len(cycles) < 2:
        return within
    each = np.array([result.vco2_of([cycle], per_h) for cycle in cycles])
    variance = shares**2 @ (each - shares @ each) ** 2 * len(cycles) / (len(cycles) - 1)
    between = float(np.sqrt(variance))
    if between < within:  # no more than the noise explains
        return max(within, 2 * between)
    # Student's t is huge for two or three cycles, so their range sets a limit.
    widest = float(np.ptp(each)) + within
    return min(float(stdtrit(len(cycles) - 1, 0.975)) * between, widest)


def _exchange_doubt_ml_min(result: Result, air: Exchange) -> float:
    """What the limits of the air exchange, and an unmeasured outdoor level, do to VCO2."""
    low, best, high = (result.vco2_of(result.cycles, x) for x in (air.low, air.per_h, air.high))
    outdoor_ppm_h = air.per_h * OUTDOOR_DOUBT_PPM * (result.outdoor_source == "assumed")
    return hypot(max(abs(high - best), abs(best - low)), result.ml_min_per_ppm_h * outdoor_ppm_h)
