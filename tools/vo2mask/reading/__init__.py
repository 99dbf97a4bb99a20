"""The one reader: paths in, recordings and breath tables out."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from vo2mask.errors import InputError
from vo2mask.recording import (
    BreathTable,
    Calibration,
    Extras,
    Gas,
    Meta,
    Pressure,
    Recording,
    Tube,
)


def read(*paths: Path) -> list[Recording | BreathTable]:
    """Each recording folder and breath table among `paths`, in their order."""
    return [_recording(p) if p.is_dir() else _breaths(p) for p in map(Path, paths)]


def _columns(path: Path, kind: type) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    rows = np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))
    names = rows.dtype.names or ()
    found = {
        f.name: rows[f.name].copy() if f.name in names else np.full(len(rows), np.nan)
        for f in fields(kind)
        if f.name not in ("name", "mass_kg", "started", "warnings")
    }
    if "timestamp_ms" in names:
        found["time_s"] = rows["timestamp_ms"] / 1000
    return found


def _breaths(path: Path) -> BreathTable:
    return BreathTable(name=path.stem, **_columns(path, BreathTable))


def _recording(folder: Path) -> Recording:
    parts: list[Any] = [
        kind(**_columns(folder / f"{kind.__name__.lower()}.csv", kind))
        if kind is not Extras or (folder / "extras.csv").exists()
        else Extras()
        for kind in (Pressure, Gas, Extras)
    ]
    start = min(part.time_s[0] for part in parts if len(part.time_s))
    for part in parts:
        part.time_s[:] -= start
    return Recording(folder.resolve().name, parts[0], parts[1], parts[2], _meta(folder))


def _meta(folder: Path) -> Meta:
    if not (folder / "meta.json").exists():
        return Meta()
    raw = json.loads((folder / "meta.json").read_bytes())
    filtering = raw.get("filtering") or {}
    keys = ("pressure_hpa", "mass_kg", "mode", "demo", "emulated", "firmware", "mask_id")
    terms: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v
        for k, v in (raw.get("calibration") or {}).items()
    }
    return Meta(
        tube=Tube(**(raw.get("tube") or {})),
        calibration=Calibration(**terms),
        o2_polls=filtering.get("o2_polls", 1),
        volume_mean=filtering.get("pressure") == "volume_mean",
        **{k: raw[k] for k in keys if raw.get(k) is not None},
    )
