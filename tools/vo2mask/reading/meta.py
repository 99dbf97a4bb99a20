"""meta.json, checked value by value."""

import json
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

from vo2mask.errors import InputError
from vo2mask.models import parts
from vo2mask.reading.files import File, decode
from vo2mask.reading.header import key_of
from vo2mask.recording import Calibration, Meta, Tube

FORMAT = 1
_MAX_MB = 1
_CD = (0.3, 1.5)
_GAS_TERMS = {
    "o2_offset_pct": (-5, 5),
    "o2_mixture_pct": (8, 19),
    "o2_warmth_pct_c": (-1, 1),
    "o2_warmth_lag_s": (20, 1200),
    "co2_gain": (0.5, 2),
    "bag_ratio": (0.7, 1.4),
    "bag_tidal_l": (0.5, 6),
    "bag_per_min": (8, 90),
    "o2_offset_error": (0.01, 20),
    "bag_error": (0.001, 1),
    "bag_mass_kg": (5, 400),
}


@dataclass(frozen=True)
class _Section:
    """One JSON object. Each getter returns None for a key that is absent or null."""

    label: str
    prefix: str
    items: dict[str, Any]

    def refuse(self, key: str, expected: str) -> NoReturn:
        found = json.dumps(self.items.get(key))[:60]
        raise InputError(
            f'{self.label}: "{self.prefix}{key}" is {found}, but must be {expected}. Correct it.'
        )

    def typed(self, key: str, kind: type, expected: str) -> Any:
        value = self.items.get(key)
        if value is not None and not isinstance(value, kind):
            self.refuse(key, expected)
        return value

    def word(self, key: str) -> str | None:
        return key_of(self.typed(key, str, "text in quotes") or "") or None

    def section(self, key: str) -> "_Section":
        return _Section(self.label, f"{key}.", self.typed(key, dict, "an object") or {})

    def number(self, key: str, low: float, high: float) -> float | None:
        value = self.items.get(key)
        if value is not None and not _within(value, low, high):
            self.refuse(key, f"a number from {low:g} to {high:g}, without quotes")
        return None if value is None else float(value)

    def numbers(self, key: str, low: float, high: float) -> tuple[float, ...]:
        expected = f"a list of numbers from {low:g} to {high:g}"
        values = self.typed(key, list, expected) or []
        if not all(_within(value, low, high) for value in values):
            self.refuse(key, expected)
        return tuple(map(float, values))


def _within(value: Any, low: float, high: float) -> bool:
    return type(value) in (int, float) and low <= value <= high


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def read_meta(file: File) -> Meta:
    top = _Section(file.label, "", _parsed(file))
    _check_format(top)
    mode = top.word("mode")
    if mode not in (None, "test", "spirometry"):
        top.refuse("mode", '"test" or "spirometry"')
    filtering = top.section("filtering")
    polls = filtering.number("o2_polls", 1, 100)
    if polls is not None and not polls.is_integer():
        filtering.refuse("o2_polls", "a whole number")
    sex = top.word("sex")
    if sex not in (None, "male", "female"):
        top.refuse("sex", '"male" or "female"')
    return Meta(
        pressure_sensor=_pressure_sensor(top),
        age=top.number("age", 5, 110),
        sex=sex,
        athlete=(top.typed("athlete", str, "text in quotes") or "").strip() or None,
        mask_advice=int(top.section("mask_result").number("advice", 0, 0xFFFF) or 0),
        tube=_tube(top.section("tube")),
        calibration=_calibration(top.section("calibration")),
        volume_mean=filtering.word("pressure") == key_of("volume_mean"),
        **_given(
            pressure_hpa=top.number("pressure_hpa", 300, 1200),
            mass_kg=top.number("mass_kg", 5, 400),
            o2_gain=top.number("o2_gain", 0.1, 10),
            o2_polls=polls and int(polls),
            mode=mode,
            demo=top.typed("demo", bool, "true or false"),
            emulated=top.typed("emulated", bool, "true or false"),
            firmware=top.typed("firmware", str, "text in quotes"),
            mask_id=top.typed("mask_id", str, "text in quotes"),
        ),
    )


def _parsed(file: File) -> dict[str, Any]:
    text = decode(file.read(_MAX_MB), file.label)
    try:
        items = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.label} is not valid JSON ({error}). Correct it.") from None
    if not isinstance(items, dict):
        raise InputError(f'{file.label} must hold an object, such as {{"format": {FORMAT}}}.')
    return items


def _check_format(top: _Section) -> None:
    version = top.items.get("format")
    if version is None:
        raise InputError(f'{top.label} does not state its format. Add "format": {FORMAT}.')
    if _within(version, FORMAT + 1, 1e9):
        raise InputError(
            f"{top.label} has format {version}, and this vo2mask reads up to format {FORMAT}. "
            "Update vo2mask."
        )
    if not _within(version, FORMAT, FORMAT):
        top.refuse("format", f"the number {FORMAT}")


def _pressure_sensor(top: _Section) -> parts.Part:
    """Recordings that name none are from the SDP810-500Pa."""
    name = (top.typed("pressure_sensor", str, "text in quotes") or parts.STOCK.name).lower()
    if name not in parts.PARTS:
        top.refuse("pressure_sensor", f"one of {', '.join(parts.PARTS)}")
    return parts.PARTS[name]


def _tube(section: _Section) -> Tube:
    tube = Tube(
        **_given(
            inlet_mm=section.number("inlet_mm", 3, 200),
            throat_mm=section.number("throat_mm", 2, 200),
            cd=section.number("cd", *_CD),
            cd_reverse=section.number("cd_reverse", *_CD),
            known=section.typed("known", bool, "true or false"),
        )
    )
    if tube.throat_mm >= tube.inlet_mm:
        raise InputError(
            f"{section.label}: the tube's throat ({tube.throat_mm:g} mm) must be narrower than "
            f'its inlet ({tube.inlet_mm:g} mm). Correct "throat_mm" or "inlet_mm".'
        )
    return tube


def _calibration(section: _Section) -> Calibration:
    reynolds, cd = section.numbers("reynolds", 1, 1e7), section.numbers("cd", *_CD)
    if any(b <= a for a, b in pairwise(reynolds)):
        section.refuse("reynolds", "in rising order")
    if len(cd) != len(reynolds):
        section.refuse("cd", f'as long as "reynolds" ({len(reynolds)} numbers)')
    terms = {name: section.number(name, *limits) for name, limits in _GAS_TERMS.items()}
    return Calibration(reynolds, cd, **_given(**terms))
