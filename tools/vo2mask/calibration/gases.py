"""The gas sensors against room air and, for a second point, against a known mixture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import hypot, nan

from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration import conditions, plateaus
from vo2mask.calibration.outcome import Check, Outcome
from vo2mask.calibration.plateaus import Plateau
from vo2mask.errors import Notice
from vo2mask.recording import Recording

_OFFSETS_PCT = (-3.0, 1.5)  # a fully curved cell gives about -2
# Standard errors: of a part stroke with the air in its hose, and of a certificate's O2 in points
_PART_STROKE_L, _CERTIFICATE_PCT = 0.022, 0.04
# And as shares of the fall in O2: air left in pump and bag, and the sensors' own reading of it
_PURGING, _READING = 0.01, 0.006
_STRAY_AIR = 0.007  # what usually stays in a purged pump and a flat bag, as a share of a mixture
_CO2_GAINS = (0.85, 1.15)
_LARGEST_SHORTFALL_PCT = 3.0
_BOTTLE = "Check the mixture's make-up, and that no room air can reach the sensors."
_CLIPPED = Notice(
    "co2_clipped",
    "The mixture's CO2 is beyond the SCD30's 4 % limit, so it cannot set the CO2 gain. "
    "A mixture with 2 to 3.5 % CO2 can.",
)
_UNNAMED = Notice(
    "mixture_unnamed",
    "The recording holds a gas that is not air. To calibrate with it, say what it is: give "
    "--strokes, --o2-pct, or --air-l and --inert-l.",
)


@dataclass(frozen=True)
class Mixture:
    """Dry percentages from its certificate; or the litres of room air and of nitrogen or argon
    that were drawn into a syringe; or the whole strokes of each that were pumped into a bag.
    None leaves that sensor as it is."""

    o2_pct: float | None = None
    co2_pct: float | None = None
    air_l: float | None = None
    inert_l: float | None = None
    strokes: tuple[int, int] | None = None

    def __bool__(self) -> bool:
        return any(part is not None for part in vars(self).values())

    @property
    def air_share(self) -> float:
        if self.strokes:
            return 1 - (1 - _STRAY_AIR) * self.strokes[1] / sum(self.strokes)
        return self.air_l / (self.air_l + self.inert_l) if self.air_l and self.inert_l else 0.0

    @property
    def error(self) -> float:
        """The standard error of its fall in O2 from room air, as a share of that fall."""
        if self.strokes:
            return _PURGING
        if self.inert_l:
            return hypot(_PURGING, _PART_STROKE_L / self.inert_l)
        return _CERTIFICATE_PCT / (100 * physics.FIO2 - (self.o2_pct or 0))

    def dry_o2_pct(self, vapour_share: float) -> float | None:
        """The syringe's air brought its vapour along, which is that share of the mixture."""
        if not self.air_share:
            return self.o2_pct
        return 100 * physics.FIO2 * (self.air_share - vapour_share) / (1 - vapour_share)


def calibrate(
    recording: Recording,
    mixture: Mixture,
    pressure_hpa: float | None = None,
    altitude_m: float | None = None,
    co2_forced: bool = False,
) -> Outcome:
    """With `co2_forced`, the SCD30 was recalibrated after the room air was recorded."""
    warnings = conditions.notices(recording)
    hpa = conditions.known_pressure(recording, pressure_hpa, altitude_m)
    air, second = plateaus.air_and_mixture(recording)
    if air and not conditions.has_scd30(recording):  # a bottle's gas is dry
        air, co2_forced = replace(air, vapour_hpa=physics.ROOM_HPA), True
        second = second and replace(second, vapour_hpa=mixture.air_share * physics.ROOM_HPA)
    remedy = "Leave the mask in still air, away from faces. Check both gas sensors' self-check."
    checks = [_steady("air", "room air", air, remedy)]
    if air:
        checks += _in_air(air, hpa, co2_forced)
    if air and mixture:
        remedy = "Let the mixture flow gently past the sensors for three minutes."
        checks.append(_steady("mixture", "the mixture", second, remedy))
    if second and not mixture:
        warnings += (_UNNAMED,)
    if not (air and second and mixture):
        return Outcome(tuple(checks), {}, warnings)
    known = _second_point(air, second, mixture, hpa)
    return Outcome((*checks, *known.checks), known.found, (*warnings, *known.warnings))


def _steady(code: str, name: str, plateau: Plateau | None, remedy: str) -> Check:
    at_s = plateau.end_s if plateau else nan
    return Check(f"steady_{code}", f"Steady minute of {name}, at", at_s, "s", remedy=remedy)


def _wet(plateau: Plateau, dry_pct: float, hpa: float) -> float:
    return dry_pct * (1 - plateau.vapour_hpa / hpa)


def _co2_ppm(plateau: Plateau, hpa: float) -> float:
    """In dry gas."""
    return plateau.co2_ppm * physics.SEA_LEVEL_HPA / (hpa - plateau.vapour_hpa)


def _in_air(air: Plateau, hpa: float, co2_forced: bool) -> Iterator[Check]:
    gain = air.o2_percent / _wet(air, 100 * physics.FIO2, hpa)
    lowest = 0.85 * min(1, hpa / physics.SEA_LEVEL_HPA)  # a cell may follow partial pressure
    remedy = "Let the O2 sensor warm up for ten minutes. If it stays off, replace it."
    yield Check("o2_gain", "O2 read in air, as a share of true", gain, "", lowest, 1.15, 3, remedy)
    if not co2_forced:
        remedy = "Take the mask outdoors and, if it stays off, add --recalibrate-co2 425."
        yield Check("co2_air", "CO2 in air", _co2_ppm(air, hpa), "ppm", 350, 2000, 0, remedy)


def _second_point(air: Plateau, second: Plateau, mixture: Mixture, hpa: float) -> Outcome:
    checks, found, responses = [], {}, []
    if o2_pct := mixture.dry_o2_pct(second.vapour_hpa / hpa):
        true_air, true = _wet(air, 100 * physics.FIO2, hpa), _wet(second, o2_pct, hpa)
        slope = (air.o2_percent - second.o2_percent) / (true_air - true)
        offset = air.o2_percent - slope * true_air
        error = air.o2_percent * hypot(mixture.error, _READING)
        low, high = max(_OFFSETS_PCT[0] - round(error, 1), -5), _OFFSETS_PCT[1]
        checks.append(Check("o2_offset", "O2 offset", offset, "%", low, high, 2, _BOTTLE))
        found["o2_offset_pct"] = round(offset, 3)
        found["o2_mixture_pct"] = round(o2_pct, 2)
        found["o2_offset_error"] = round(error, 2)
        responses.append(slope * true_air / air.o2_percent)
    clipped = second.co2_ppm > 0.99 * physics.SCD_LIMIT_PPM  # noise hides the limit in a mean
    if mixture.co2_pct is not None and not (clipped and found):
        gain = nan if clipped else _co2_ppm(second, hpa) / (1e4 * mixture.co2_pct)
        remedy = _CLIPPED.message if clipped else _BOTTLE
        checks.append(Check("co2_gain", "CO2 gain", gain, "", *_CO2_GAINS, 3, remedy))
        found["co2_gain"] = round(gain, 4)
        responses.append(gain)
    if len(responses) == 2:
        checks.append(_dilution(responses))
    skipped = mixture.co2_pct is not None and "co2_gain" not in found
    return Outcome(tuple(checks), found, (_CLIPPED,) if skipped else ())


def _dilution(responses: list[float]) -> Check:
    """Two unrelated sensors that both fall short suggest air in the mixture."""
    label, shortfall = "Shortfall common to both sensors", 100 * max(0, 1 - max(responses))
    return Check(
        "dilution", label, shortfall, "%", high=_LARGEST_SHORTFALL_PCT, digits=1, remedy=_BOTTLE
    )
