"""The published masks that the firmware runs on, and the settings that each needs."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from vo2mask.board_files import shared
from vo2mask.errors import InputError
from vo2mask.protocol import settings

if TYPE_CHECKING:
    from firmware.drivers import parts
else:
    parts = shared("drivers.parts")

__all__ = ["DESCRIPTIONS", "MODELS", "notes", "parts", "patch_for", "settings_file"]

_TUBE = ("inlet_mm", "throat_mm", "tube_known")
_STOCK = {
    name: settings.defaults()[name]
    for name in ("sda", "scl", "pressure_sensor", "expect_scd30", *_TUBE)
}
# An SCD30 is an upgrade on most of these, so it is used if it is found, and not missed if not.
_INSTRUCTABLES = {
    **_STOCK,
    "sda": 21,
    "scl": 22,
    "pressure_sensor": "d6f-ph0025",
    "expect_scd30": False,
    "inlet_mm": 26,
}
MODELS: dict[str, dict[str, Any]] = {
    "stock": _STOCK,
    "instructables-16": {**_INSTRUCTABLES, "throat_mm": 16},
    "instructables-20": {**_INSTRUCTABLES, "throat_mm": 20},
    # Its duct's sizes are unpublished. These only give the syringe calibration a start.
    "snork": {**_INSTRUCTABLES, "expect_scd30": True, "throat_mm": 18, "tube_known": False},
    "zanppa": {**_INSTRUCTABLES, "pressure_sensor": "sdp801-500", "throat_mm": 19},
}
DESCRIPTIONS = {
    "stock": "this project's own build: an SDP810 on pins 25 and 26, and a 40 mm tube",
    "instructables-16": "the printed Instructables mask: an Omron sensor and a 16 mm throat",
    "instructables-20": "the same with a 20 mm throat",
    "snork": "the printed mask with a curved duct",
    "zanppa": "the printed mask with an SDP801 and a 19 mm throat",
}


def patch_for(model: str, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The changes that make `stored` this model. Another tube's calibration is dropped."""
    patch, stored = dict(MODELS[model]), {**settings.defaults(), **stored}
    if any(patch[name] != stored[name] for name in _TUBE):
        for name in ("cd", "cd_reverse", "flow_reynolds", "flow_cd"):
            patch[name] = settings.defaults()[name]
    return patch


def notes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """What the user has to know about a change of the settings."""
    said = []
    if old["flow_cd"] and not new["flow_cd"]:
        dropped = {name: old[name] for name in ("flow_reynolds", "flow_cd")}
        said.append(f"The flow calibration is dropped. It was {json.dumps(dropped)}")
    if new["sda"] == _INSTRUCTABLES["sda"] != old["sda"] and new["inlet_mm"] == _STOCK["inlet_mm"]:
        said.append(
            "These are a printed mask's pins, but the tube is still the stock mask's. For a"
            " printed mask, run 'vo2mask settings --model NAME'."
        )
    if not (new["tube_known"] or new["flow_cd"]):
        said.append("This tube's size is unknown. Run 'vo2mask calibrate flow' to get litres.")
    return said


def settings_file(model: str, stored: bytes | None) -> tuple[bytes, list[str]]:
    """A mask's settings.json with this model set, and the notes. It may have none stored yet."""
    try:
        old = settings.parse(stored) if stored is not None else settings.defaults()
        new = settings.patched(old, patch_for(model, old))
    except ValueError as error:
        raise InputError(
            f"The model cannot be set over the mask's settings ({error}). They are unchanged."
            f" Run 'vo2mask settings --model {model}'."
        ) from error
    return json.dumps({"format": settings.FORMAT, **new}).encode(), notes(old, new)
