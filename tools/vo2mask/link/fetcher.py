"""Fetches stored tests into recording folders. An interrupted download carries on next time."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from vo2mask.link.client import Client, Entry, Say
from vo2mask.link.packets import StoredTest, decode_log
from vo2mask.protocol import wire
from vo2mask.writer import Writer


def folder_for(out: Path, mask_id: str, entry: Entry) -> Path:
    safe_id = "".join(filter(str.isalnum, mask_id))
    return out / f"{safe_id}-test{entry.number}-{entry.mark:07x}"


async def _download(
    client: Client, entry: Entry, part: Path, advance: Callable[[int], None]
) -> bytes:
    size = await client.command(wire.OPEN, wire.TEST, entry.number)
    with part.open("ab") as file:
        advance(file.tell())
        async for data in client.download(file.tell(), size):
            file.write(data)
            file.flush()
            advance(file.tell())
    return part.read_bytes()


def _save(test: StoredTest, folder: Path, info: Mapping[str, Any], now: float) -> None:
    """The mask has no calendar, so only a test from its present boot can be dated."""
    meta = test.meta or {**info, "boot": None, "o2_gain": None}
    started = None
    if meta["boot"] == info["boot"]:
        started = now - (info["timestamp_ms"] - meta["timestamp_ms"]) % (1 << 32) / 1000
    draft = folder.with_name(f".{folder.name}.draft")
    shutil.rmtree(draft, ignore_errors=True)
    with Writer(draft) as writer:
        run = writer.begin(meta, started)
        for sample in test.samples:
            writer.add(run, sample)
    draft.rename(folder)


async def fetch(
    client: Client,
    entry: Entry,
    out: Path,
    now: Callable[[], float],
    say: Say,
    advance: Callable[[int], None] = lambda done: None,
) -> Path:
    """Only when the folder is safely on disk does the mask learn that it may reuse the room."""
    asked, info = now(), await client.info()
    folder = folder_for(out, info["mask_id"], entry)
    if not folder.exists():
        out.mkdir(parents=True, exist_ok=True)
        part = out / f".{folder.name}.part"
        test = decode_log(await _download(client, entry, part, advance))
        if test.damaged_bytes:  # on the way, or in the part kept from last time?
            part.unlink()
            test = decode_log(await _download(client, entry, part, advance))
        _save(test, folder, info, asked)
        if test.damaged_bytes:
            part.rename(folder / "damaged.log")
            say(f"Test {entry.number}: {test.damaged_bytes} bytes are damaged; the rest is saved.")
        if not test.meta:
            say(f"Test {entry.number} lost its settings, so the mask's present ones were saved.")
        if not test.closed:
            say(f"Test {entry.number} ended without warning: its last seconds are missing.")
        part.unlink(missing_ok=True)
    if not entry.fetched:
        await client.command(wire.FETCHED, entry.number, entry.mark, entry.size)
    return folder
