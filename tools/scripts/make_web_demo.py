"""Captures the phone page's demo: what the emulated firmware sends during a guided ramp test.

Run `python -m scripts.make_web` afterwards.
"""

import asyncio
import base64
import json

from scripts.make_web import WEB
from vo2mask.emulator import scenarios
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.link.client import Client
from vo2mask.link.guided import Plan
from vo2mask.link.transport import Connector, Receiver, Transport
from vo2mask.protocol import wire

TOKEN = 1


class Tap:
    """A connector that also keeps the LIVE and GUIDE packets."""

    def __init__(self, connector: Connector) -> None:
        self._connector = connector
        self.now = connector.now
        self.heard: dict[int, list[bytes]] = {wire.LIVE: [], wire.GUIDE: []}

    async def connect(self, receive: Receiver) -> Transport:
        def overhear(channel: int, packet: bytes) -> None:
            self.heard.get(channel, []).append(packet)
            receive(channel, packet)

        return await self._connector.connect(overhear)


async def capture(rig: Rig, rider: Rider) -> dict[str, bytes]:
    rig.power_on()
    await asyncio.sleep(scenarios.BOOTED_S)
    tap = Tap(rig.ble())
    async with Client.connect(tap, print) as client:
        number = await Plan(wire.BIKE_RAMP, control=True).start(client, TOKEN)
        tap.heard[wire.LIVE].clear()
        await rider.reach(wire.STEP_RESULT)
        sent = {"live": b"".join(tap.heard[wire.LIVE]), "guide": b"".join(tap.heard[wire.GUIDE])}
        size = await client.command(wire.OPEN, wire.TEST, number)
        return {**sent, "log": b"".join([part async for part in client.download(0, size)])}


if __name__ == "__main__":
    rider = Rider()
    with rider.rig(**scenarios.calibration(rider, "stock", "calibrated")[0]) as rig:
        sent = rig.wait(capture(rig, rider))
        rig.board.power_off()
        if crash := rig.read_files("/").get("crash.txt"):
            raise SystemExit(f"The firmware crashed:\n{crash.decode()}")
    text = json.dumps({name: base64.b64encode(data).decode() for name, data in sent.items()})
    (WEB / "demo.json").write_text(text + "\n", newline="\n")
