"""Turns the mask's packets and stored tests back into samples."""

import binascii
import json
import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from vo2mask.errors import InputError
from vo2mask.protocol import framing, wire

WRAP_MS = 1 << 32
_HEAD = struct.Struct(framing.CHUNK_HEAD)
_SAMPLES_HEAD = struct.Struct(framing.SAMPLES_HEAD)
_ROW = struct.Struct("<9h")
_SCALES = {
    wire.EXTRA: wire.EXTRA_SCALES,
    wire.LIVE: wire.LIVE_SCALES,
    wire.GUIDE: wire.GUIDE_SCALES,
    wire.RESULT: wire.RESULT_SCALES,
}
_LAYOUTS = {
    wire.FAST: wire.FAST_FORMAT,
    wire.SLOW: wire.SLOW_FORMAT,
    wire.BATCH: f"<I{wire.BATCH_SAMPLES}h",
    **{channel: f"<I{len(scales)}h" for channel, scales in _SCALES.items()},
}
_LOGGED_PACKETS = {framing.GUIDE: wire.GUIDE, framing.RESULT: wire.RESULT}
LIVE_FLAGS, LIVE_TEST = 6, 7  # places in a LIVE sample


class Sample(NamedTuple):
    channel: int  # BATCH's samples come as FAST's
    timestamp_ms: int
    values: tuple[float, ...]


def _unscaled(numbers: Sequence[int], scales: Sequence[float]) -> tuple[float, ...]:
    pairs = zip(numbers, scales, strict=True)
    return tuple(math.nan if number == wire.MISSING else number / scale for number, scale in pairs)


def _pressures(first_ms: int, period_ms: int, roots: Sequence[int]) -> list[Sample]:
    return [
        Sample(wire.FAST, (first_ms + at * period_ms) % WRAP_MS, (wire.to_pa(root),))
        for at, root in enumerate(roots)
    ]


def decode(channel: int, packet: bytes) -> list[Sample]:
    """Nothing, for a packet of another channel or of the wrong length."""
    if channel not in _LAYOUTS or len(packet) != struct.calcsize(_LAYOUTS[channel]):
        return []
    stamp, *values = struct.unpack(_LAYOUTS[channel], packet)
    if channel == wire.BATCH:
        return _pressures(stamp, wire.BATCH_PERIOD_MS, values)
    scales = _SCALES.get(channel)
    return [Sample(channel, stamp, _unscaled(values, scales) if scales else tuple(values))]


def chunks(data: bytes) -> Iterator[tuple[int, bytes, int]]:
    """Each sound chunk's kind, payload and size. Damage is stepped over."""
    at = data.find(framing.CHUNK_MARK)
    while 0 <= at <= len(data) - _HEAD.size:
        _, kind, size = _HEAD.unpack_from(data, at)
        end = at + _HEAD.size + size
        sound = data[end : end + 4] == struct.pack("<I", binascii.crc32(data[at:end]))
        if sound:
            yield kind, data[at + _HEAD.size : end], end + 4 - at
        at = data.find(framing.CHUNK_MARK, end + 4 if sound else at + 1)


@dataclass
class StoredTest:
    meta: dict[str, Any] = field(default_factory=dict)
    samples: list[Sample] = field(default_factory=list)
    closed: bool = False  # False if the power failed, or if it is still running
    damaged_bytes: int = 0


def _logged_samples(payload: bytes) -> list[Sample]:
    first_ms, period_ms, count, row_ms = _SAMPLES_HEAD.unpack_from(payload)
    roots = struct.unpack_from(f"<{count}h", payload, _SAMPLES_HEAD.size)
    samples = _pressures(first_ms, period_ms, roots)
    for at, row in enumerate(_ROW.iter_unpack(payload[_SAMPLES_HEAD.size + 2 * count :])):
        stamp = (row_ms + at * wire.SLOW_PERIOD_MS) % WRAP_MS
        samples.append(Sample(wire.SLOW, stamp, _unscaled(row[:4], wire.SLOW_SCALES)))
        samples.append(Sample(wire.EXTRA, stamp, _unscaled(row[4:], wire.EXTRA_SCALES)))
    return samples


def _logged_packets(channel: int, payload: bytes) -> list[Sample]:
    size = struct.calcsize(_LAYOUTS[channel])
    packets = (payload[at : at + size] for at in range(0, len(payload), size))
    return [sample for packet in packets for sample in decode(channel, packet)]


def decode_log(data: bytes) -> StoredTest:
    test = StoredTest(damaged_bytes=len(data))
    for kind, payload, size in chunks(data):
        try:
            if kind == framing.JSON:
                test.meta = dict(json.loads(payload))
            elif kind == framing.SAMPLES:
                test.samples += _logged_samples(payload)
            elif kind in _LOGGED_PACKETS:
                test.samples += _logged_packets(_LOGGED_PACKETS[kind], payload)
        except (ValueError, TypeError, struct.error):
            continue
        test.closed = kind == framing.END
        test.damaged_bytes -= size
    if test.meta.get("log", framing.LOG_FORMAT) != framing.LOG_FORMAT:
        raise InputError("This test was stored by newer firmware. Update vo2mask to read it.")
    return test
