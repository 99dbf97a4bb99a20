"""Encodes a result as a FIT activity. The fields are listed in docs/reference/results.md."""

# mypy: disable-error-code="import-untyped"

import uuid
import zlib
from collections.abc import Iterator
from datetime import datetime
from math import isfinite
from typing import Any

import numpy as np
from fit_tool import FitFileBuilder
from fit_tool.base_type import BaseType
from fit_tool.developer_field import DeveloperField
from fit_tool.profile import profile_type as kinds
from fit_tool.profile.messages.activity_message import ActivityMessage
from fit_tool.profile.messages.developer_data_id_message import DeveloperDataIdMessage
from fit_tool.profile.messages.event_message import EventMessage
from fit_tool.profile.messages.field_description_message import FieldDescriptionMessage
from fit_tool.profile.messages.file_id_message import FileIdMessage
from fit_tool.profile.messages.lap_message import LapMessage
from fit_tool.profile.messages.record_message import RecordMessage
from fit_tool.profile.messages.session_message import SessionMessage
from fit_tool.profile.messages.sport_message import SportMessage

from vo2mask.analysis import Result
from vo2mask.errors import InputError
from vo2mask.export.seconds import each_second
from vo2mask.recording import Array, BreathTable

SPORTS = {
    "cycling": (kinds.Sport.CYCLING, kinds.SubSport.INDOOR_CYCLING),
    "running": (kinds.Sport.RUNNING, kinds.SubSport.TREADMILL),
    "rowing": (kinds.Sport.ROWING, kinds.SubSport.INDOOR_ROWING),
    "generic": (kinds.Sport.GENERIC, kinds.SubSport.GENERIC),
}
_APPLICATION = uuid.UUID("5b0c7f0e-6a52-4d1b-9e37-c41f08a2d693")
_FIT_EPOCH_S = 631_065_600
# FIT has no field for gas exchange, so these are developer fields: name, number and unit.
# No session field may be numbered 5, 6 or 44, which GoldenCheetah 3.5 takes for the standard ones.
_FIELDS = {
    "VO2": (0, "mL/min"),
    "VCO2": (1, "mL/min"),
    "VE": (2, "L/min"),
    "VO2_per_kg": (3, "mL/kg/min"),
    "VO2max": (4, "mL/min"),
    "VO2max_per_kg": (240, "mL/kg/min"),
    "VO2max_reading": (241, "mL/min"),
    "VO2max_at_least": (242, "mL/min"),
}


def encode(result: Result, started: datetime, sport: str | None = None) -> bytes:
    """`started` is the moment, with its time zone, at which the test's `time_s` is zero."""
    rows = each_second(result)
    columns = _columns(rows, result.mass_kg)
    if not any(np.isfinite(column).any() for column in columns.values()):
        raise InputError(
            f"{result.name} has no breaths, heart rate, power or speed to export."
            " 'vo2mask analyze' says why."
        )
    times_ms = [1000 * round(started.timestamp() + second) for second in rows.time_s.tolist()]
    begin_ms, end_ms = times_ms[0] - 1000, times_ms[-1]
    kind = dict(
        zip(("sport", "sub_sport"), SPORTS[sport or _guess_sport(rows, result)], strict=True)
    )
    builder = FitFileBuilder(auto_define=True, min_string_size=0)
    builder.add_all(list(_heading(result, begin_ms, kind)))
    builder.add(_timer(kinds.EventType.START, begin_ms))
    for at, ms in enumerate(times_ms):
        values = {name: column[at].item() for name, column in columns.items()}
        builder.add(_message(RecordMessage, timestamp=ms, **values))
    builder.add(_timer(kinds.EventType.STOP_ALL, end_ms))
    builder.add_all(list(_closing(result, columns, begin_ms, end_ms, kind)))
    builder.add(_activity(started, begin_ms, end_ms))
    return builder.build_bytes()


def _within(values: Array, low: float, high: float) -> Array:
    """What a field cannot hold is left out, never clipped."""
    return np.where((values >= low) & (values <= high), values, np.nan)


def _columns(rows: BreathTable, mass_kg: float) -> dict[str, Array]:
    speed = _within(rows.load / 3.6, 0, 65)
    return {
        "heart_rate": _within(rows.hr_bpm.round(), 1, 254),
        "power": _within(rows.power_w.round(), 0, 65_534),
        "speed": speed,
        "distance": np.where(np.isfinite(speed), np.nancumsum(speed), np.nan),
        "enhanced_respiration_rate": _within(rows.rf_per_min, 0, 655),
        "VO2": _within(rows.vo2_ml_min, -1e6, 1e6),
        "VCO2": _within(rows.vco2_ml_min, -1e6, 1e6),
        "VE": _within(rows.ve_l_min, 0, 1e6),
        "VO2_per_kg": _within(rows.vo2_ml_min / mass_kg, -1e6, 1e6),
    }


def _guess_sport(rows: BreathTable, result: Result) -> str:
    """By the measured load, or else by a guided test's planned one."""
    for table in (rows, result.breaths):
        if (table.load > 0).any():
            return "running"
        if (table.power_w > 0).any():
            return "cycling"
    return "generic"


def _message(kind: type, **values: Any) -> Any:
    """NaN leaves a field out."""
    known = {name: v for name, v in values.items() if not isinstance(v, float) or isfinite(v)}
    ours = [_developer_field(name, known.pop(name)) for name in _FIELDS if name in known]
    message = kind(developer_fields=ours)
    for name, value in known.items():
        getattr(kind, name).fset(message, value)  # unlike setattr, this fails on a wrong name
    return message


def _developer_field(name: str, value: float) -> DeveloperField:
    field = DeveloperField(_FIELDS[name][0], base_type=BaseType.FLOAT32, size=4)
    field.set_value(0, value)
    return field


def _title(result: Result) -> str:
    codes = {notice.code for notice in result.warnings}
    return "vo2mask " + next((c.upper() for c in ("demo", "emulated") if c in codes), "test")


def _heading(result: Result, begin_ms: int, kind: dict[str, Any]) -> Iterator[Any]:
    yield _message(
        FileIdMessage,
        type=kinds.FileType.ACTIVITY,
        manufacturer=kinds.Manufacturer.DEVELOPMENT.value,
        product=0,
        product_name=_title(result),
        serial_number=zlib.crc32(result.breaths.time_s.tobytes()) >> 1 or 1,
        time_created=begin_ms,
    )
    yield _message(
        DeveloperDataIdMessage, developer_data_index=0, application_id=_APPLICATION.bytes
    )
    for name, (number, units) in _FIELDS.items():
        yield _message(
            FieldDescriptionMessage,
            developer_data_index=0,
            field_definition_number=number,
            fit_base_type_id=BaseType.FLOAT32,
            field_name=name,
            units=units,
        )
    yield _message(SportMessage, sport_name=_title(result), **kind)


def _timer(event_type: Any, ms: int) -> Any:
    return _message(EventMessage, timestamp=ms, event=kinds.Event.TIMER, event_type=event_type)


def _statistics(columns: dict[str, Array]) -> Iterator[tuple[str, float]]:
    for name, decimals in (("heart_rate", 0), ("power", 0), ("speed", 3)):
        if np.isfinite(columns[name]).any():
            yield f"avg_{name}", round(float(np.nanmean(columns[name])), decimals)
            yield f"max_{name}", float(np.nanmax(columns[name]))
    if np.isfinite(columns["distance"]).any():
        yield "total_distance", float(np.nanmax(columns["distance"]))


def _closing(
    result: Result, columns: dict[str, Array], begin_ms: int, end_ms: int, kind: dict[str, Any]
) -> Iterator[Any]:
    seconds = (end_ms - begin_ms) / 1000
    totals = {
        "message_index": 0,
        "timestamp": end_ms,
        "start_time": begin_ms,
        "total_elapsed_time": seconds,
        "total_timer_time": seconds,
        "total_calories": float(_within(np.round([result.energy.kcal]), 0, 65_534)[0]),
        **dict(_statistics(columns)),
        **kind,
    }
    yield _message(LapMessage, **totals)
    yield _message(
        SessionMessage,
        first_lap_index=0,
        num_laps=1,
        sport_profile_name=_title(result),
        **_peak(result),
        **totals,
    )


def _peak(result: Result) -> dict[str, float]:
    """A platform shows no verdict, so it gets no figure that would mislead without one."""
    if result.verdict.grade == "failed" or result.resting:
        return {}
    likely, reading = result.likely_ml_min, {"VO2max_reading": result.peak.vo2_ml_min}
    if result.verdict.lower_bound:
        return {"VO2max_at_least": likely, **reading}
    return {"VO2max": likely, "VO2max_per_kg": likely / result.mass_kg, **reading}


def _activity(started: datetime, begin_ms: int, end_ms: int) -> Any:
    offset = started.utcoffset()
    east_s = round(offset.total_seconds()) if offset else 0
    return _message(
        ActivityMessage,
        timestamp=end_ms,
        local_timestamp=end_ms // 1000 - _FIT_EPOCH_S + east_s,
        total_timer_time=(end_ms - begin_ms) / 1000,
        num_sessions=1,
    )
