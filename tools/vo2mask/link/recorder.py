"""Records a test through disconnects and reboots, and fills any hole from the mask's log."""

import asyncio
import contextlib
import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client, Refused, Say
from vo2mask.link.packets import Sample, decode_log
from vo2mask.link.transport import Connector, LinkLost
from vo2mask.protocol import wire
from vo2mask.writer import Run, Writer

_FILL_EVERY_S = 60.0
_RETRY_S = 1.0


@dataclass
class _Boot:
    run: Run
    test: int = 0  # its number in the mask's storage
    ours: bool = False  # we started it, so we stop it
    behind: bool = False  # the log may hold samples from before or after all that we have
    fetched: int = 0  # bytes of its log


class Recorder:
    def __init__(
        self,
        connector: Connector,
        writer: Writer,
        say: Say,
        show: Callable[[Sample], None] = lambda sample: None,
    ) -> None:
        self._connector, self._writer, self._say, self._show = connector, writer, say, show
        self._token = random.randrange(1, 1 << 30)
        self._boots: dict[int, _Boot] = {}
        self._end = math.inf
        self.filled = 0
        self.connected = False

    async def run(self, seconds: float | None = None) -> None:
        """Until the time is up, or until the task is cancelled, which is how Ctrl-C arrives."""
        loop = asyncio.get_running_loop()
        work = asyncio.create_task(self._record(seconds))
        try:
            await asyncio.shield(work)
        except asyncio.CancelledError:
            if not self._boots:
                work.cancel()
                raise
            self._end = loop.time()
            self._say("Finishing. Press Ctrl-C again to leave at once; nothing saved is lost.")
            await work

    def _left_s(self) -> float:
        return self._end - asyncio.get_running_loop().time()

    async def _record(self, seconds: float | None) -> None:
        while True:
            last_try = self._left_s() <= 0
            try:
                async with Client.connect(self._connector, self._say) as client:
                    await self._session(client, seconds)
                return
            except LinkLost as error:
                if not self._boots:
                    raise
                if self.connected:
                    self._say(f"{error} Reconnecting.")
                self.connected = False
                if last_try:
                    return self._say("The mask is out of reach. 'vo2mask sync' fetches the rest.")
            await asyncio.sleep(_RETRY_S)

    async def _session(self, client: Client, seconds: float | None) -> None:
        boot = self._boots.get(client.boot) or await self._greet(client)
        if seconds is not None and self._end == math.inf:
            self._end = asyncio.get_running_loop().time() + seconds
        client.on_sample = lambda sample: self._take(boot, sample)
        self.connected = True
        try:
            await self._follow(client, boot)
        except LinkLost:
            boot.behind = True
            raise
        client.on_sample = self._show  # past the log's end, a drop could not be made up for
        if boot.ours:
            with contextlib.suppress(Refused):
                await client.command(wire.STOP, self._token)
        for each in self._boots.values():
            await self._fill(client, each)

    async def _follow(self, client: Client, boot: _Boot) -> None:
        loop = asyncio.get_running_loop()
        due = loop.time()
        while self._left_s() > 0:
            if loop.time() >= due:
                await self._fill(client, boot)
                due = loop.time() + _FILL_EVERY_S
            await client.stay(min(1.5, self._left_s()) + 0.01)

    async def _greet(self, client: Client) -> _Boot:
        asked = self._connector.now()
        info = await client.info()
        if self._boots and info["mask_id"] != self._writer.meta["mask_id"]:
            raise Vo2maskError("A different mask answered. The recording so far is saved.")
        test = info["test"]
        try:
            test = test or await client.command(wire.START, self._token)
        except Refused as error:
            self._say(f"The mask keeps no copy, so a radio hole cannot be filled. {error}")
        self._say(
            "The mask restarted. Recording goes on."
            if self._boots
            else f"Recording from VO2-{info['mask_id']} into {self._writer.folder}."
        )
        run = self._writer.begin(info, asked)
        boot = _Boot(run, test, ours=not info["test"], behind=bool(info["test"]))
        self._boots[client.boot] = boot
        return boot

    def _take(self, boot: _Boot, sample: Sample) -> None:
        self._writer.add(boot.run, sample, self._connector.now())
        self._show(sample)

    async def _fill(self, client: Client, boot: _Boot) -> None:
        holes = any(boot.run.lost(channel) for channel in boot.run.rows)
        if not boot.test or not (holes or boot.behind):
            return
        try:
            size = await client.command(wire.OPEN, wire.TEST, boot.test)
            data = b"".join([part async for part in client.download(boot.fetched, size)])
        except Refused as error:
            boot.test = 0
            return self._say(
                f"Holes stay unfilled; 'vo2mask sync' fetches the whole test. {error}"
            )
        stored = decode_log(data)
        self.filled += sum(self._writer.add(boot.run, sample) for sample in stored.samples)
        if not stored.damaged_bytes:
            boot.fetched, boot.behind = size, False
