"""Writes a recording folder as samples arrive. Each row reaches the system at once."""

import contextlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TextIO

from vo2mask.errors import InputError
from vo2mask.link.guided import Progress, mask_result
from vo2mask.link.packets import WRAP_MS, Sample
from vo2mask.protocol import wire

FORMAT = 1
EMULATED_ID = "000000"  # the emulated board's, by which its recordings are marked
_META = "meta.json"
# File, columns after the two times, and their decimals
_TABLES = {
    wire.FAST: ("pressure.csv", "pressure_pa", (5,)),
    wire.SLOW: ("gas.csv", "o2_percent,co2_ppm,temperature_c,humidity_percent", (3, 1, 2, 2)),
    wire.EXTRA: (
        "extras.csv",
        "pressure_hpa,stc31_co2_ppm,hr_bpm,power_w,speed_km_h",
        (2, 0, 0, 0, 2),
    ),
    wire.GUIDE: (
        "guide.csv",
        "step,planned_power_w,planned_speed_km_h,trainer,advice",
        (0, 1, 1, 0, 0),
    ),
}
_PERIODIC = (wire.FAST, wire.SLOW, wire.EXTRA)  # the others have a row only for each change
FILES = (*(table[0] for table in _TABLES.values()), _META)
_OF_THE_MOMENT = ("boot", "timestamp_ms", "test", "log")


@dataclass
class Run:
    """The samples of one boot of the mask, by channel and unwrapped time."""

    latest_ms: int
    origin: float | None  # the Unix time at which the mask's clock read zero
    period_ms: int
    guide: str = ""  # the cells of the latest row of guide.csv
    heard: bool = False  # whether any sample has come live
    rows: dict[int, dict[int, str]] = field(default_factory=lambda: {key: {} for key in _TABLES})

    def lost(self) -> int:
        return sum(map(self._lost, _PERIODIC))

    def _lost(self, channel: int) -> int:
        times = self.rows[channel]
        period = self.period_ms if channel == wire.FAST else wire.SLOW_PERIOD_MS
        return max(0, (max(times) - min(times)) // period + 1 - len(times)) if times else 0


class Writer:
    def __init__(self, folder: Path) -> None:
        """Nothing is created before the first `begin`, and nothing is ever overwritten."""
        if taken := [name for name in FILES if (folder / name).exists()]:
            raise InputError(f"{folder} already holds {taken[0]}. Choose another folder.")
        self.folder = folder
        self.runs: list[Run] = []
        self.meta: dict[str, Any] = {}
        self._files: dict[int, TextIO] = {}
        self._unsorted = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def begin(self, info: Mapping[str, Any], now: float | None, **more_meta: Any) -> Run:
        """Start the samples of a boot. `now` is the Unix time at which `info` was made."""
        if not self.runs:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                for channel in (wire.FAST, wire.SLOW):
                    self._file(channel)
            except OSError as error:
                raise InputError(
                    f"Cannot write to {self.folder} ({error.strerror}). Choose another folder."
                ) from error
            self.meta = {key: value for key, value in info.items() if key not in _OF_THE_MOMENT}
            self.meta["emulated"] = info.get("mask_id") == EMULATED_ID
        self.note(format=FORMAT, demo=bool(info.get("demo") or self.meta.get("demo")), **more_meta)
        stamp = info.get("timestamp_ms", 0)
        period_ms = 1000 // more_meta.get("fast_hz", info.get("fast_hz", 10))
        self.runs.append(Run(stamp, None if now is None else now - stamp / 1000, period_ms))
        return self.runs[-1]

    def note(self, **meta: Any) -> None:
        self.meta.update(meta)
        self._replace(_META, json.dumps(self.meta, indent=2) + "\n")

    def add(self, run: Run, sample: Sample, received: float | None = None) -> bool:
        """Returns whether it was a new reading. If it was not `received` live, it is dated."""
        if sample.channel == wire.RESULT and "mask_result" not in self.meta:
            self.note(mask_result=mask_result(sample))
        if sample.channel not in _TABLES:
            return False
        if sample.channel == wire.GUIDE:
            sample = sample._replace(values=Progress.of(sample).row())
            if received is not None:  # live, and so sent every second
                before, run.guide = run.guide, _cells(sample)
                if run.guide == before:
                    return False
        ahead = (sample.timestamp_ms - run.latest_ms + WRAP_MS // 2) % WRAP_MS - WRAP_MS // 2
        ms = run.latest_ms + ahead
        rows = run.rows[sample.channel]
        if ms in rows:
            return False
        self._unsorted |= received is None
        run.latest_ms = max(ms, run.latest_ms)
        if received is not None and not run.heard:  # on a poor link, `begin`'s time is seconds off
            run.origin, run.heard = received - ms / 1000, True
        if run.origin is not None:  # no sample comes before its time, unless from a fast emulator
            received = max(received or 0, run.origin + ms / 1000)
        empty = sample.channel == wire.EXTRA and all(map(math.isnan, sample.values))
        rows[ms] = "" if empty else _row(sample, received)
        if not empty:
            self._file(sample.channel).write(rows[ms])
        return sample.channel in _PERIODIC

    def count(self, channel: int) -> int:
        return sum(len(run.rows[channel]) for run in self.runs)

    def lost(self) -> int:
        """Packets that are missing between the first and the last of each boot."""
        return sum(run.lost() for run in self.runs)

    def close(self) -> None:
        """Also puts in order the rows that were fetched late. Readers do not depend on that."""
        files, self._files = self._files, {}
        for channel, file in files.items():
            os.fsync(file.fileno())
            file.close()
            if self._unsorted:
                rows = (row for run in self.runs for _, row in sorted(run.rows[channel].items()))
                with contextlib.suppress(OSError):  # on Windows, a spreadsheet may have it open
                    self._replace(_TABLES[channel][0], _header(channel) + "".join(rows))

    def _file(self, channel: int) -> TextIO:
        if channel not in self._files:
            path = self.folder / _TABLES[channel][0]
            self._files[channel] = path.open("x", buffering=1, encoding="ascii", newline="")
            self._files[channel].write(_header(channel))
        return self._files[channel]

    def _replace(self, name: str, text: str) -> None:
        draft = self.folder / f".{name}.tmp"
        try:
            with draft.open("w", encoding="ascii", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.folder / name)
        finally:
            draft.unlink(missing_ok=True)


def _header(channel: int) -> str:
    return f"timestamp,timestamp_ms,{_TABLES[channel][1]}\n"


def _cells(sample: Sample) -> str:
    pairs = zip(sample.values, _TABLES[sample.channel][2], strict=True)
    return ",".join(
        f"{value:.{places}f}" if math.isfinite(value) else "" for value, places in pairs
    )


def _row(sample: Sample, unix: float | None) -> str:
    when = ""
    if unix is not None:
        when = datetime.fromtimestamp(unix).astimezone().isoformat(timespec="milliseconds")
    return f"{when},{sample.timestamp_ms},{_cells(sample)}\n"
