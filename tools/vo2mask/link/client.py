"""Commands and downloads on one connection to a mask. Any packet may go missing."""

import asyncio
import binascii
import contextlib
import json
import random
import struct
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from typing import Any, NamedTuple

from vo2mask.errors import Vo2maskError
from vo2mask.link.packets import Sample, chunks, decode
from vo2mask.link.transport import Connector, LinkLost, Transport
from vo2mask.protocol import wire

Say = Callable[[str], None]

_QUIET_S = 1.0
_THINKING_S = 4.0  # the mask may wait for an inhalation before it touches its flash
_QUICK = (wire.HELLO, wire.READ, wire.STAGE)
_ATTEMPTS = 10
_KEEP_ALIVE_S = 3.0
_GLANCE_S = 0.15
_WINDOW_BLOCKS = 1024
_WORTH_ASKING_APART = 12  # blocks that take as long to resend as one more request does
_REASONS = {
    wire.MALFORMED: "The mask did not understand that. Update it with 'vo2mask deploy'.",
    wire.REFUSED: "Access was not allowed on the mask. Try again, and press its upper button.",
    wire.NOT_FOUND: "The mask does not have that.",
    wire.BUSY: "The mask is busy. If a test is running, hold its lower button to stop it.",
    wire.FAILED: "The mask could not do that. Its storage may be full: run 'vo2mask sync'.",
}


class Refused(Vo2maskError):
    def __init__(self, status: int) -> None:
        super().__init__(_REASONS.get(status, f"The mask answered with status {status}."))
        self.status = status


class Entry(NamedTuple):
    number: int
    mark: int
    size: int
    fetched: int


def _runs(missing: list[int]) -> Iterator[tuple[int, int]]:
    """First block and count of each stretch to ask for."""
    first = last = missing[0]
    for block in missing[1:]:
        if block - last > _WORTH_ASKING_APART:
            yield first, last - first + 1
            first = block
        last = block
    yield first, last - first + 1


class Client:
    _transport: Transport

    def __init__(self, say: Say) -> None:
        self._say = say
        self.on_sample: Callable[[Sample], None] = lambda sample: None
        self.boot = 0  # differs after each restart of the mask
        self._tag = random.randrange(256)
        self._replies: dict[tuple[int, int], tuple[int, int]] = {}
        self._blocks: dict[int, bytes] = {}
        self._progress = asyncio.Event()
        self._turn = asyncio.Lock()
        self._failure: Exception | None = None
        self._slow_packets = 0  # which tell the time on the mask

    @classmethod
    @contextlib.asynccontextmanager
    async def connect(cls, connector: Connector, say: Say) -> AsyncIterator["Client"]:
        client = cls(say)
        client._transport = await connector.connect(client._receive)
        try:
            client.boot = await client.command(wire.HELLO)
            yield client
        finally:
            await client._transport.close()

    def _receive(self, channel: int, packet: bytes) -> None:
        if channel == wire.REPLY and len(packet) == struct.calcsize(wire.REPLY_FORMAT):
            command, tag, status, value = struct.unpack(wire.REPLY_FORMAT, packet)
            self._replies[command, tag] = status, value
            self._progress.set()
        elif channel == wire.DATA:
            self._blocks[int.from_bytes(packet[:2], "little")] = packet[2:]
            self._progress.set()
        self._slow_packets += channel == wire.SLOW
        try:
            for sample in decode(channel, packet):
                self.on_sample(sample)
        except Exception as error:  # the transport would swallow it, and a full disk with it
            self._failure = error

    async def stay(self, seconds: float) -> None:
        """Let samples arrive for this long. Raises LinkLost if the mask goes or restarts."""
        loop = asyncio.get_running_loop()
        end = loop.time() + seconds
        while (left := end - loop.time()) > 1e-3:
            if await self.command(wire.HELLO) != self.boot:
                raise LinkLost("The mask restarted.")
            await self._pause(min(left, _KEEP_ALIVE_S))

    async def _pause(self, seconds: float) -> None:
        """Ends early if the link drops, or if a sped-up emulator's clock runs ahead."""
        loop = asyncio.get_running_loop()
        end, enough = loop.time() + seconds, self._slow_packets + 3
        while (left := end - loop.time()) > 1e-3:
            if self._transport.lost.is_set() or self._slow_packets >= enough:
                return
            await asyncio.sleep(min(left, _GLANCE_S))

    async def command(self, command: int, *arguments: Any, takes_s: float = 0) -> int:
        """Returns the reply's value, after waiting for the wearer's button if that is needed."""
        asked = False
        while True:
            status, value = await self._exchange(command, arguments, takes_s)
            if status == wire.OK:
                return value
            if status != wire.PRESS_BUTTON:
                raise Refused(status)
            if not asked:
                self._say("Press the upper button on the mask to allow this.")
            asked = True
            await asyncio.sleep(0.5)

    async def _exchange(self, command: int, arguments: tuple, takes_s: float) -> tuple[int, int]:
        for _ in range(_ATTEMPTS):
            if reply := await self._attempt(command, arguments, takes_s):
                return reply
        raise LinkLost(
            "The mask does not answer. Restart it; if it has never been flashed, run"
            " 'vo2mask flash'."
        )

    async def _attempt(
        self, command: int, arguments: tuple, takes_s: float = 0
    ) -> tuple[int, int] | None:
        async with self._turn:
            if self._failure:
                raise self._failure
            if self._transport.lost.is_set():
                raise LinkLost("The link to the mask dropped.")
            self._tag = (self._tag + 1) % 256
            self._replies.clear()
            body = struct.pack(wire.COMMAND_FORMATS[command], *arguments)
            await self._transport.send(bytes([command, self._tag]) + body)
            patience_s = takes_s + (_QUIET_S if command in _QUICK else _THINKING_S)
            with contextlib.suppress(TimeoutError):
                while (command, self._tag) not in self._replies:
                    self._progress.clear()
                    await asyncio.wait_for(self._progress.wait(), patience_s)
            return self._replies.get((command, self._tag))

    async def download(self, start: int, size: int) -> AsyncIterator[bytes]:
        """The open document from byte `start` to byte `size`, in order and in parts."""
        first, skip = divmod(start, wire.BLOCK_BYTES)
        end = -(-size // wire.BLOCK_BYTES)
        for begin in range(first, end, _WINDOW_BLOCKS):
            data = await self._window(range(begin, min(end, begin + _WINDOW_BLOCKS)))
            yield data[: size - begin * wire.BLOCK_BYTES][skip if begin == first else 0 :]

    async def _window(self, wanted: range) -> bytes:
        self._blocks = {}
        fruitless = 0
        while missing := [block for block in wanted if block % 65536 not in self._blocks]:
            had = len(self._blocks)
            for first, count in _runs(missing):
                reply = await self._attempt(wire.READ, (first, count))
                if reply and reply[0] != wire.OK:
                    raise Refused(reply[0])
            fruitless = fruitless + 1 if len(self._blocks) == had else 0
            if fruitless == _ATTEMPTS:
                raise LinkLost("The download stalled.")
        return b"".join(self._blocks[block % 65536] for block in wanted)

    async def _document(self, kind: int, number: int = 0) -> bytes:
        for _ in range(3):
            size = await self.command(wire.OPEN, kind, number, takes_s=number)
            data = b"".join([part async for part in self.download(0, size)])
            for _, payload, _ in chunks(data):
                return payload
        raise LinkLost("What the mask sent failed its checksum three times.")

    async def info(self) -> dict[str, Any]:
        return json.loads(await self._document(wire.INFO))

    async def settings(self) -> dict[str, Any]:
        return json.loads(await self._document(wire.SETTINGS))

    async def health(self, seconds: int) -> dict[str, Any]:
        return json.loads(await self._document(wire.HEALTH, seconds))

    async def listing(self) -> list[Entry]:
        rows = struct.iter_unpack(wire.ENTRY_FORMAT, await self._document(wire.LISTING))
        return [Entry(*row) for row in rows]

    async def change_settings(self, patch: Mapping[str, Any]) -> None:
        text = json.dumps(dict(patch), separators=(",", ":")).encode()
        for at in range(0, len(text), wire.STAGE_BYTES):
            await self.command(wire.STAGE, at, text[at : at + wire.STAGE_BYTES])
        await self.command(wire.APPLY, len(text), binascii.crc32(text))
