"""Applies what a `calibrate` command printed with --json to a recording made without it."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from vo2mask.analysis.gases import oxygen
from vo2mask.analysis.maths import series
from vo2mask.analysis.maths.formulas import physics
from vo2mask.calibration.outcome import FORMAT
from vo2mask.errors import InputError, Notice
from vo2mask.protocol import settings
from vo2mask.reading.files import decode
from vo2mask.recording import Calibration, Meta, Recording

_MAX_BYTES = 1 << 20
_FIELDS = {field.name: field.name for field in fields(Calibration)}
_FIELDS |= {"flow_reynolds": _FIELDS.pop("reynolds"), "flow_cd": _FIELDS.pop("cd")}
_HOW = "Save one with `vo2mask calibrate ... --json > FILE`."


@dataclass(frozen=True)
class Printed:
    name: str
    settings: Mapping[str, Any]
    mask_id: str | None = None
    tube_mm: Any = None  # inlet and throat


def origin(meta: Meta) -> dict[str, Any]:
    """The keys by which a printed calibration is known to belong to a mask."""
    return {"mask_id": meta.mask_id, "tube_mm": [meta.tube.inlet_mm, meta.tube.throat_mm]}


def load(path: Path) -> Printed:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). {_HOW}") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, so it is no calibration. {_HOW}")
    text = decode(data, str(path))
    try:
        items = json.loads(text)
        found, version = dict(items["settings"]), items.get("format", FORMAT)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path} is not the JSON of a calibration. {_HOW}") from None
    if version != FORMAT:
        raise InputError(f"{path} has a format that this vo2mask cannot read. Update vo2mask.")
    if not items.get("passed", True):
        raise InputError(f"{path} is a calibration that failed. Repeat it, or leave it out.")
    if not found or set(found) - set(_FIELDS):
        raise InputError(f"{path} holds no calibration that can be applied. {_HOW}")
    try:
        settings.patched(settings.defaults(), found)
    except ValueError as error:
        raise InputError(f"{path}: {error}. {_HOW}") from None
    return Printed(path.name, found, items.get("mask_id"), items.get("tube_mm"))


def applied(recording: Recording, calibrations: Iterable[Printed]) -> Recording:
    """Each replaces what the recording, or one before it, had of its kind."""
    for printed in calibrations:
        meta = recording.meta
        if "flow_cd" in printed.settings and printed.tube_mm not in (
            None,
            origin(meta)["tube_mm"],
        ):
            raise InputError(
                f"{printed.name} calibrates a tube of another size than that of {recording.name}. "
                "Leave it out."
            )
        values: dict[str, Any] = {
            _FIELDS[name]: tuple(value) if isinstance(value, list) else value
            for name, value in printed.settings.items()
        }
        outdated: dict[str, Any] = {
            name: None for name, owner in settings.BELONGS_TO if owner in values
        }
        calibration = replace(meta.calibration, **outdated | values)
        meta = replace(meta, calibration=calibration, o2_gain=_masks_gain(recording, calibration))
        recording = replace(
            recording, meta=meta, warnings=recording.warnings + _foreign(printed, meta)
        )
    return recording


def _masks_gain(recording: Recording, new: Calibration) -> float | None:
    """The mask took its gain in room air under the old calibration."""
    meta = recording.meta
    if meta.o2_gain is None:
        return None
    first_c = series.median(recording.gas.temperature_c[:3]) - physics.SCD_HEATING_C
    room_c, air = float(np.fmin(first_c, physics.ROOM_C + 3)), np.array([100 * physics.FIO2])
    then, now = (oxygen.signal(air, room_c, each)[0] for each in (meta.calibration, new))
    return meta.o2_gain + float(now - then) / physics.FIO2


def _foreign(printed: Printed, meta: Meta) -> tuple[Notice, ...]:
    if None in (printed.mask_id, meta.mask_id) or printed.mask_id == meta.mask_id:
        return ()
    message = (
        f"{printed.name} was made on VO2-{printed.mask_id}, and this recording on "
        f"VO2-{meta.mask_id}. It holds only if the sensors and the body are the same ones."
    )
    return (Notice("calibration_mismatch", message),)
