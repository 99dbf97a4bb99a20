"""Captures the phone page's demo: what the emulated firmware sends during a short ramp test.

Run `python -m scripts.make_web` afterwards.
"""

import asyncio
import base64
import json

from scripts.make_web import WEB
from vo2mask.emulator import protocols, scenarios
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Client
from vo2mask.link.transport import Connector, Receiver, Transport
from vo2mask.protocol import wire

RAMP_S = 480
AIR_AFTER_S = 20
TOKEN = 1


class Tap:
    """A connector that also keeps the LIVE packets."""

    def __init__(self, connector: Connector) -> None:
        self._connector = connector
        self.now = connector.now
        self.live: list[bytes] = []

    async def connect(self, receive: Receiver) -> Transport:
        def overhear(channel: int, packet: bytes) -> None:
            if channel == wire.LIVE:
                self.live.append(packet)
            receive(channel, packet)

        return await self._connector.connect(overhear)


async def capture(rig: Rig, until_s: float) -> dict[str, bytes]:
    rig.power_on()
    await asyncio.sleep(scenarios.BOOTED_S)
    tap = Tap(rig.ble())
    async with Client.connect(tap, print) as client:
        number = await client.command(wire.START, TOKEN)
        tap.live.clear()
        await client.stay(until_s - rig.loop.time())
        live = b"".join(tap.live)
        await client.command(wire.STOP, TOKEN)
        size = await client.command(wire.OPEN, wire.TEST, number)
        return {"live": live, "log": b"".join([part async for part in client.download(0, size)])}


if __name__ == "__main__":
    wearer = Wearer(protocols.ramp(RAMP_S), scenarios.AIR_BEFORE_S)
    with scenarios.equipped(wearer) as rig:
        sent = rig.wait(capture(rig, wearer.end_s + AIR_AFTER_S))
    text = json.dumps({name: base64.b64encode(data).decode() for name, data in sent.items()})
    (WEB / "demo.json").write_text(text + "\n", newline="\n")
