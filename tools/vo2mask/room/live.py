"""Runs a room from a connected mask: saves its gas readings, and works the fan."""

import asyncio
import math

from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client, Refused, Say
from vo2mask.link.packets import Sample
from vo2mask.link.transport import Connector, LinkLost
from vo2mask.protocol import wire
from vo2mask.room.cycling import Cycler
from vo2mask.room.log import scd30_gain
from vo2mask.writer import Run, Writer

_LOOK_EVERY_S = 2.0
_SILENCE_S = 60.0
_GIVE_UP_S = 1800.0


class Monitor:
    def __init__(
        self,
        connector: Connector,
        writer: Writer,
        cycler: Cycler,
        say: Say,
        fan: bool,
        pressure_hpa: float | None,
        fallback_hpa: float,
    ) -> None:
        """`fallback_hpa` counts only if neither the user nor the mask knows the pressure."""
        self._connector, self._writer, self._cycler, self._say = connector, writer, cycler, say
        self._fan, self._given_hpa, self._hpa = fan, pressure_hpa, fallback_hpa
        self._runs: dict[int, Run] = {}
        self._heard_s = 0.0
        self._connected = False

    async def run(self, minutes: float | None = None) -> None:
        """Until the last cycle, or the time is up. It outlasts lost links and restarts."""
        clock = asyncio.get_running_loop().time
        end_s = clock() + 60 * (minutes or math.inf)
        while clock() < end_s and not self._cycler.done:
            try:
                async with Client.connect(self._connector, self._say) as client:
                    await self._session(client, end_s)
            except LinkLost as error:
                if not self._runs:
                    raise
                if self._connected:
                    self._say(f"{error} Reconnecting. Until then CO2 is not watched.")
                self._connected = False
                if clock() - self._heard_s > _GIVE_UP_S:
                    return self._say("The mask has been gone for half an hour. Air the room.")
                await asyncio.sleep(1)

    async def _session(self, client: Client, end_s: float) -> None:
        clock = asyncio.get_running_loop().time
        run = self._runs.get(client.boot) or await self._greet(client)
        client.on_sample = lambda sample: self._take(run, sample)
        self._connected, self._heard_s = True, clock()
        fan_on = None  # the relay falls off with each connection
        while clock() < end_s and not self._cycler.done:
            if self._fan and fan_on != bool(self._cycler.airing):
                fan_on = bool(self._cycler.airing)
                await self._switch(client, fan_on)
            if clock() - self._heard_s > _SILENCE_S:
                self._heard_s = clock()
                self._say("WARNING: no CO2 reading for a minute. Air the room; check the sensor.")
            await client.stay(_LOOK_EVERY_S)

    async def _greet(self, client: Client) -> Run:
        asked = self._connector.now()
        info = await client.info()
        if self._runs and info["mask_id"] != self._writer.meta["mask_id"]:
            raise Vo2maskError("A different mask answered. The recording so far is saved.")
        if info.get("demo"):
            raise Vo2maskError("The mask is in demo mode. Switch it off and on again.")
        if self._fan and not self._runs and (await client.settings()).get("fan_pin") is None:
            raise Vo2maskError("The mask has no fan pin. Set one: vo2mask settings fan_pin=27")
        if not self._runs:
            self._hpa = info.get("pressure_hpa") or self._hpa
            self._say(f"Recording into {self._writer.folder}. Keep the mask a metre from faces.")
        self._runs[client.boot] = self._writer.begin(info, asked)
        return self._runs[client.boot]

    async def _switch(self, client: Client, on: bool) -> None:
        try:
            await client.command(wire.FAN, int(on))
        except Refused as error:
            self._fan = False
            self._say(f"The fan cannot be switched, so ventilate by hand. {error}")

    def _take(self, run: Run, sample: Sample) -> None:
        if sample.channel == wire.FAST:
            return
        self._writer.add(run, sample, self._connector.now())
        if sample.channel == wire.EXTRA and math.isfinite(sample.values[0]):
            self._hpa = sample.values[0]
        if sample.channel == wire.SLOW and math.isfinite(ppm := sample.values[1]):
            hpa = self._given_hpa or self._hpa
            self._heard_s = asyncio.get_running_loop().time()
            gain = scd30_gain(hpa, self._writer.meta["calibration"]["co2_gain"])
            self._cycler.take(self._heard_s, ppm / gain)
