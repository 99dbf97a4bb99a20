"""The rules for the settings of wiring, tube, calibration and wearer. The desktop shares them."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


FORMAT = 1
MAX_BYTES = 2048
_FREE_PINS = (13, 15, 17, 21, 22, 25, 26, 27, 32, 33)  # can drive, and do not affect booting
_MAX_POINTS = 8
_PRESSURE_SENSORS = (
    "sdp810-500", "sdp800-500", "sdp801-500", "sdp811-500", "sdp800-125", "sdp810-125",
    "d6f-ph0025", "d6f-ph0505", "d6f-ph5050",
)  # fmt: skip

# Name, default, and what is allowed: the lowest and highest number, a tuple of choices, or nothing
# for text. A list holds such numbers. A default of None may stay None.
_RULES: tuple = (
    ("sda", 25, _FREE_PINS),
    ("scl", 26, _FREE_PINS),
    ("fan_pin", None, _FREE_PINS),
    ("pressure_sensor", "sdp810-500", _PRESSURE_SENSORS),
    ("expect_scd30", True, (False, True)),
    ("fast_hz", 10, (5, 10, 20, 25, 50)),
    ("upside_down", False, (False, True)),
    ("goldencheetah", False, (False, True)),
    ("uart", False, (False, True)),
    ("vo2_as_heart_rate", False, (False, True)),
    ("tube_known", True, (False, True)),
    ("inlet_mm", 40, 10, 100),
    ("throat_mm", 20, 5, 60),
    ("cd", 0.97, 0.4, 1.5),
    ("cd_reverse", None, 0.4, 1.5),
    ("flow_reynolds", (), 1, 1_000_000),
    ("flow_cd", (), 0.4, 1.5),
    ("o2_offset_pct", 0, -5, 5),
    ("o2_offset_error", None, 0.01, 20),
    ("o2_mixture_pct", None, 8, 19),
    ("o2_warmth_pct_c", None, -1, 1),
    ("o2_warmth_lag_s", 240, 20, 1200),
    ("co2_gain", 1, 0.5, 2),
    ("bag_ratio", None, 0.7, 1.4),
    ("bag_error", None, 0.001, 1),
    ("bag_mass_kg", None, 5, 400),
    ("bag_tidal_l", 2, 0.5, 6),
    ("bag_per_min", 30, 8, 90),
    ("mass_kg", None, 5, 400),
    ("age", None, 10, 100),
    ("sex", None, ("male", "female")),
    ("pressure_hpa", None, 500, 1100),
    ("strap", ""),
    ("trainer", ""),
)

# What is known of a calibration does not hold for one that replaces it.
BELONGS_TO = (
    ("o2_offset_error", "o2_offset_pct"),
    ("bag_error", "bag_ratio"),
    ("bag_mass_kg", "bag_ratio"),
)


def defaults() -> dict:
    return {rule[0]: rule[1] for rule in _RULES}


def _fits(value: "Any", allowed: tuple) -> bool:
    if len(allowed) == 2:
        return type(value) in (int, float) and allowed[0] <= value <= allowed[1]
    if allowed:
        return type(value) is type(allowed[0][0]) and value in allowed[0]
    return isinstance(value, str) and len(value) <= 29


def _check(value: "Any", name: str, default: "Any", *allowed: "Any") -> None:
    if default == ():
        fits = type(value) in (list, tuple) and len(value) <= _MAX_POINTS
        fits = fits and all(_fits(item, allowed) for item in value)
    else:
        fits = (value is None and default is None) or _fits(value, allowed)
    if fits:
        return
    if len(allowed) == 2:
        raise ValueError("%s must be from %g to %g" % (name, allowed[0], allowed[1]))
    if allowed:
        raise ValueError("%s must be one of %s" % (name, json.dumps(allowed[0])))
    raise ValueError(name + " must be text of up to 29 characters")


def patched(settings: dict, patch: "Any") -> dict:
    """A changed copy, or a ValueError that says what is allowed."""
    if not isinstance(patch, dict):
        raise ValueError("not a JSON object")
    new = settings.copy()  # in one allocation, which dict() is not
    for name, owner in BELONGS_TO:
        if patch.get(owner, new[owner]) != new[owner]:
            new[name] = None
    for name in patch:
        if name not in new:
            raise ValueError("there is no setting " + name[:20])
        new[name] = patch[name]
    for rule in _RULES:
        _check(new[rule[0]], *rule)
    if new["sda"] == new["scl"] or new["fan_pin"] in (new["sda"], new["scl"]):
        raise ValueError("sda, scl and fan_pin must differ")
    if new["throat_mm"] > 0.95 * new["inlet_mm"]:
        raise ValueError("throat_mm must be narrower than inlet_mm")
    points = list(new["flow_reynolds"])
    if len(points) != len(new["flow_cd"]) or points != sorted(set(points)):
        raise ValueError("flow_reynolds must rise, with one flow_cd each")
    return new


def parse(data: bytes) -> dict:
    if len(data) > MAX_BYTES:
        raise ValueError("larger than 2 KB")
    stored = json.loads(data[3:] if data[:3] == b"\xef\xbb\xbf" else data)  # Notepad's mark
    if isinstance(stored, dict) and stored.pop("format", FORMAT) != FORMAT:
        raise ValueError("written by newer firmware")
    return patched(defaults(), stored)
