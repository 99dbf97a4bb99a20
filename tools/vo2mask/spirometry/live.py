"""Guides blows on a connected mask, and saves them as a recording."""

import asyncio
from collections.abc import Callable
from dataclasses import asdict
from math import isfinite
from typing import Any

from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client, Say
from vo2mask.link.packets import Sample
from vo2mask.protocol import wire
from vo2mask.reading import read
from vo2mask.recording import Meta, Recording, Tube
from vo2mask.spirometry.blow import FAULTS, Blow
from vo2mask.spirometry.session import Session, analyze
from vo2mask.spirometry.trace import from_recording
from vo2mask.writer import Writer

_GAS_S = 4.5  # two readings of the room and the barometer
_ZERO_S = 4.0
_LOOK_EVERY_S = 2.0
_OVER_S = 2.0  # after a blow's end, before its figures are final
_PATIENCE_S = 180.0
_PROMPT = "Fill your lungs, seal the mask, and blast the air out until no more comes."


class Coach:
    """What is heard goes to the writer's folder, and is judged as read back from there."""

    def __init__(
        self,
        writer: Writer,
        now: Callable[[], float],
        say: Say,
        fitted: Callable[[Meta], Meta],
        **air: float | None,
    ) -> None:
        """`fitted` applies the user's choice of tube. `air` is passed to `from_recording`."""
        self._writer, self._now, self._say = writer, now, say
        self._fitted, self._air = fitted, air

    async def run(self, client: Client, most_blows: int) -> None:
        self._say("Hold the mask still, away from your face, while the zero is taken.")
        await self._switch(client)
        await client.stay(_ZERO_S)
        clock = asyncio.get_running_loop().time
        told, patience = 0, clock() + _PATIENCE_S
        self._say(f"Blow 1. {_PROMPT}")
        while clock() < patience:
            await client.stay(_LOOK_EVERY_S)
            session = self._so_far()
            if len(session.blows) <= told or not _is_over(session):
                continue
            for number, blow in enumerate(session.blows[told:], told + 1):
                self._say(_feedback(number, blow))
            told, patience = len(session.blows), clock() + _PATIENCE_S
            if session.complete or told >= most_blows:
                return self._say("Done." if session.complete else "That was the last blow.")
            self._say(f"Blow {told + 1}, when you have rested. {_PROMPT}")
        self._say("No blow came for three minutes.")

    async def _switch(self, client: Client) -> None:
        asked = self._now()
        info = await client.info()
        if info.get("demo"):
            raise Vo2maskError("The mask is in demo mode. Switch it off and on again.")
        more = self._tube_of(info)
        early: list[tuple[Sample, float]] = []
        client.on_sample = lambda sample: early.append((sample, self._now()))
        await client.stay(_GAS_S)
        await client.command(wire.SPIROMETRY, 1)
        run = self._writer.begin(info, asked, mode="spirometry", fast_hz=100, **more)
        for sample, received in early:
            if sample.channel != wire.FAST:
                self._writer.add(run, sample, received)

        def keep(sample: Sample) -> None:
            self._writer.add(run, sample, self._now())

        client.on_sample = keep

    def _tube_of(self, info: dict[str, Any]) -> dict[str, Any]:
        """What meta.json must say instead, for the recording to stand without the options."""
        own = Tube(**info["tube"])
        chosen = self._fitted(Meta(own)).tube
        if (chosen.inlet_mm, chosen.throat_mm, chosen.cd) == (own.inlet_mm, own.throat_mm, own.cd):
            return {"tube": asdict(chosen)}
        uncalibrated = info["calibration"] | {"reynolds": [], "cd": []}
        return {"tube": asdict(chosen), "calibration": uncalibrated}

    def _so_far(self) -> Session:
        recording = read(self._writer.folder)[0]
        assert isinstance(recording, Recording)
        return analyze(from_recording(recording, **self._air))


def _is_over(session: Session) -> bool:
    time_s = session.trace.time_s
    return bool(time_s[-1] - time_s[session.blows[-1].span.last] >= _OVER_S)


def _feedback(number: int, blow: Blow) -> str:
    figures = (("PEF", blow.pef_l_s, "L/s"), ("FEV1", blow.fev1_l, "L"), ("FVC", blow.fvc_l, "L"))
    known = ", ".join(f"{name} {x:.2f} {unit}" for name, x, unit in figures if isfinite(x))
    advice = "".join(f" {FAULTS[code][1]}" for code in blow.faults)
    return f"  Blow {number}: {blow.verdict}.{advice} {known}".rstrip()
