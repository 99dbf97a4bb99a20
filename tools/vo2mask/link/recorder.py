"""Records a test through disconnects and reboots, and fills any hole from the mask's log."""

import asyncio
import contextlib
import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client, Refused, Say
from vo2mask.link.guided import Ending, Plan
from vo2mask.link.packets import Sample, decode_log
from vo2mask.link.transport import Connector, LinkLost
from vo2mask.link.wearer import Wearer
from vo2mask.protocol import wire
from vo2mask.writer import Run, Writer

_FILL_EVERY_S = 60.0
_RETRY_S = 1.0
_RESULT_WITHIN_S = 8


@dataclass
class _Boot:
    run: Run
    test: int = 0  # its number in the mask's storage
    ours: bool = False  # we started it, so we stop it
    behind: bool = False  # the log may hold samples from before or after all that we have
    fetched: int = 0  # bytes of its log
    refused: bool = False  # its log may not be read
    guided: Ending | None = None

    @property
    def over(self) -> bool:
        return bool(self.guided and self.guided.over)


class Recorder:
    def __init__(
        self,
        connector: Connector,
        writer: Writer,
        say: Say,
        show: Callable[[Sample], None] = lambda sample: None,
        plan: Plan | None = None,
        wearer: Wearer | None = None,
    ) -> None:
        """With no plan it is a plain recording, unless the mask is running a guided test."""
        self._connector, self._writer, self._say, self._show = connector, writer, say, show
        self._token = random.randrange(1, 1 << 30)
        self._boots: dict[int, _Boot] = {}
        self._plan, self._wearer = plan, wearer or Wearer()
        self._client: Client | None = None
        self._end = math.inf
        self.filled = 0

    @property
    def connected(self) -> bool:
        return self._client is not None

    async def skip(self, step: int) -> None:
        """Leave this step of a guided test, unless it is over already."""
        try:
            if self._client:
                await self._client.command(wire.NEXT_STEP, self._token, step)
        except Vo2maskError as error:
            self._say(f"The step was not skipped. {error}")

    async def run(self, seconds: float | None = None) -> None:
        """Until the time is up, a guided test ends, or Ctrl-C cancels the task."""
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
                self._client = None
                if last_try:
                    return self._say("The mask is out of reach. 'vo2mask sync' fetches the rest.")
            await asyncio.sleep(_RETRY_S)

    async def _session(self, client: Client, seconds: float | None) -> None:
        boot = self._boots.get(client.boot)
        if boot is None:
            boot = await self._greet(client)
        elif boot.guided:
            boot.guided.rejoin()
        if seconds is not None and self._end == math.inf:
            self._end = asyncio.get_running_loop().time() + seconds
        client.on_sample = lambda sample: self._take(boot, sample)
        self._client = client
        try:
            await self._follow(client, boot)
        except LinkLost:
            boot.behind = True
            raise
        client.on_sample = self._show  # past the log's end, a drop could not be made up for
        if boot.ours and not boot.over:
            await self._stop(client, boot)
        elif not boot.over:
            self._say("The test is still running on the mask. Hold its lower button to stop it.")
        boot.behind |= bool(boot.guided) and "mask_result" not in self._writer.meta
        for each in self._boots.values():
            await self._fill(client, each)

    async def _stop(self, client: Client, boot: _Boot) -> None:
        with contextlib.suppress(Refused):
            await client.command(wire.STOP, self._token)
        for _ in range(_RESULT_WITHIN_S if boot.guided else 0):
            if not (await client.info())["test"]:
                return
            await client.stay(1)

    async def _follow(self, client: Client, boot: _Boot) -> None:
        loop = asyncio.get_running_loop()
        due = loop.time()
        while self._left_s() > 0 and not boot.over:
            if loop.time() >= due:
                await self._fill(client, boot)
                due = loop.time() + _FILL_EVERY_S
            await client.stay(min(1.5, self._left_s()) + 0.01)

    async def _greet(self, client: Client) -> _Boot:
        asked = self._connector.now()
        info = await client.info()
        if self._boots and info["mask_id"] != self._writer.meta["mask_id"]:
            raise Vo2maskError("A different mask answered. The recording so far is saved.")
        test, ours = info["test"], not info["test"]
        if ours and not self._boots and await self._wearer.tell(client, info, self._say):
            asked, info = self._connector.now(), await client.info()
        if self._plan and not self._boots and not (test and info.get("guided")):
            test = await self._plan.start(client, self._token)
            asked, info = self._connector.now(), await client.info()
        elif ours:
            test = await self._start_plain(client)
        if not self._boots:
            self._say(f"Recording from VO2-{info['mask_id']} into {self._writer.folder}.")
        elif self._writer.meta.get("guided"):
            self._say("The mask restarted, and no longer leads the test. End it with Ctrl-C.")
        else:
            self._say("The mask restarted. Recording goes on.")
        run = self._writer.begin(info, asked, **self._wearer.meta)
        guided = Ending(test) if info.get("guided") and info["test"] else None
        boot = _Boot(run, test, ours, behind=bool(info["test"]), guided=guided)
        self._boots[client.boot] = boot
        return boot

    async def _start_plain(self, client: Client) -> int:
        try:
            return await client.command(wire.START, self._token)
        except Refused as error:
            self._say(f"The mask keeps no copy, so a radio hole cannot be filled. {error}")
            return 0

    def _take(self, boot: _Boot, sample: Sample) -> None:
        plain = sample.channel not in (wire.GUIDE, wire.RESULT)  # or it is an earlier test's
        if boot.guided.includes(sample) if boot.guided else plain:
            self._writer.add(boot.run, sample, self._connector.now())
        self._show(sample)

    async def _fill(self, client: Client, boot: _Boot) -> None:
        if not boot.test or boot.refused or not (boot.run.lost() or boot.behind):
            return
        try:
            size = await client.command(wire.OPEN, wire.TEST, boot.test)
            data = b"".join([part async for part in client.download(boot.fetched, size)])
        except Refused as error:
            boot.refused = True
            return self._say(
                f"Holes stay unfilled; 'vo2mask sync' fetches the whole test. {error}"
            )
        stored = decode_log(data)
        self.filled += sum(self._writer.add(boot.run, sample) for sample in stored.samples)
        if not stored.damaged_bytes:
            boot.fetched, boot.behind = size, False
