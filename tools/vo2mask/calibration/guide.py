"""Records from a live mask while telling the user what to do. Each step ends by itself."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import replace
from math import isfinite

from vo2mask.calibration import bag, bench, conditions, plateaus, strokes, warmth
from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client, Say
from vo2mask.link.packets import Sample
from vo2mask.reading import read
from vo2mask.recording import Recording
from vo2mask.writer import Writer

STROKES_A_SPEED = 4
_SETTLING_S = 1.0  # after a stroke, before its volume is final
_GAS_PATIENCE_S = 480.0


class Guide:
    """Everything heard goes to the writer's folder, and is judged as read back from there."""

    def __init__(self, client: Client, writer: Writer, say: Say) -> None:
        self._client, self._writer, self.say = client, writer, say
        self._heard_ms = 0

    async def begin(self, now: Callable[[], float]) -> None:
        asked = now()
        info = await self._client.info()
        run, self._heard_ms = self._writer.begin(info, asked), info["timestamp_ms"]

        def keep(sample: Sample) -> None:
            self._writer.add(run, sample, now())
            self._heard_ms = sample.timestamp_ms

        self._client.on_sample = keep

    async def after(self, seconds: float) -> Recording:
        """By the mask's clock if that is the quicker, as in a sped-up rehearsal."""
        clock, from_ms = asyncio.get_running_loop().time, self._heard_ms
        end = clock() + seconds
        while (left := end - clock()) > 0.01 and self._heard_ms - from_ms < 1000 * seconds:
            await self._client.stay(min(left, 1))
        recording = read(self._writer.folder)[0]
        assert isinstance(recording, Recording)
        conditions.refuse_demo(replace(recording, name="This recording"))
        return recording

    async def until(
        self, done: Callable[[Recording], object], patience_s: float, every_s: float = 6.0
    ) -> bool:
        """False if patience ran out first."""
        clock = asyncio.get_running_loop().time
        end = clock() + patience_s
        while clock() < end:
            if done(await self.after(every_s)):
                return True
        return False


async def syringe(
    guide: Guide, litres: float, pressure_hpa: float | None, altitude_m: float | None
) -> None:
    guide.say("Keep the syringe still while the pressure zero is taken.")
    start = await guide.after(8)
    hpa = conditions.known_pressure(start, pressure_hpa, altitude_m)
    tally = _Tally(guide.say, litres, hpa)
    for speed, aim_s in strokes.aims_s(litres, start.meta.tube).items():
        guide.say(
            f"Push {STROKES_A_SPEED} {speed} strokes of about {aim_s:.1f} s each, from stop to "
            "stop. Rest a second at each end."
        )
        tally.wanted = speed
        if not await guide.until(tally.enough, 180, every_s=2):
            return guide.say(f"Too few {speed} strokes came in three minutes.")


class _Tally:
    """Announces each stroke once it is over."""

    def __init__(self, say: Say, litres: float, hpa: float) -> None:
        self._say, self._litres, self._hpa = say, litres, hpa
        self._told_s = 0.0
        self.wanted = ""

    def enough(self, recording: Recording) -> bool:
        counts: Counter[str] = Counter()
        for stroke in strokes.find(recording, self._litres, self._hpa):
            end_s = stroke.start_s + stroke.seconds
            if end_s + _SETTLING_S > recording.pressure.time_s[-1]:
                break
            counts[stroke.speed] += not stroke.fault
            if stroke.start_s + stroke.seconds / 2 > self._told_s:
                self._told_s = end_s
                counted = f"{stroke.speed} stroke {counts[stroke.speed]}"
                verdict = f"left out, {stroke.fault}" if stroke.fault else counted
                self._say(f"  {stroke.seconds:.1f} s: {verdict}")
        return counts[self.wanted] >= STROKES_A_SPEED


async def room_air(guide: Guide) -> None:
    guide.say("Waiting for a steady minute of room air.")
    await guide.until(lambda heard: plateaus.air_and_mixture(heard)[0], _GAS_PATIENCE_S)


async def mixture(guide: Guide) -> None:
    guide.say("Waiting for a steady minute of the mixture. This takes about three minutes.")
    if await guide.until(lambda heard: plateaus.air_and_mixture(heard)[1], _GAS_PATIENCE_S):
        await guide.after(48)  # both sensors are still closing the last per cent
    guide.say("Stop the mixture.")


async def warm_box(guide: Guide) -> None:
    guide.say("Leave the mask where it is while room air is recorded.")
    await _count_down(guide, warmth.ROOM_S)
    guide.say("Now lay the mask in the box, apart from the bottle, and close the lid.")
    await _count_down(guide, warmth.WARM_S)
    guide.say("Now take the mask out, and lay it where it was.")
    await _count_down(guide, warmth.COOLING_S)


async def bag_run(guide: Guide) -> None:
    guide.say("Keep the mask away from faces while 90 s of room air are recorded.")
    await guide.after(bag.AIR_S - 6)  # the first look at the air takes the rest
    if not await guide.until(lambda heard: plateaus.air_and_mixture(heard)[0], _GAS_PATIENCE_S):
        raise Vo2maskError(
            "The sensors found no steady room air, so the exercise was not begun. Lay the mask "
            "in still, fresh air for ten minutes, and start again."
        )
    guide.say("Now put the mask on, and work hard and evenly for five minutes.")
    if not await guide.until(lambda heard: conditions.exhalations(heard).first.size > 1, 180, 2):
        return guide.say("No breathing came in three minutes.")
    start_s, so_far_s = bag.work_s(await guide.after(10))
    await guide.after(bag.WORK_S - 2 * bag.COLLECTED_S - (so_far_s - start_s))
    guide.say("One minute to go. Helper: flatten the bag, and stand ready.")
    await guide.after(bag.COLLECTED_S)
    guide.say("Helper: hold the bag tightly on the outlet NOW. Wearer: keep going.")
    await guide.after(bag.COLLECTED_S)
    guide.say(
        "Close the bag and take the mask off NOW. Within 15 s, hold the bag's neck in the "
        "cushion, and squeeze gently and evenly for 90 s. Nobody breathes from the bag."
    )
    await guide.after(15 + bag.SQUEEZE_S)
    guide.say("Done. Keep the legs moving for a few minutes.")


async def _count_down(guide: Guide, seconds: float) -> None:
    for left in range(round(seconds / 60), 0, -1):
        guide.say(f"  {left} min left")
        await guide.after(60)


async def _still_air(guide: Guide) -> None:
    await _count_down(guide, bench.STILL_S)


async def _sealed_box(guide: Guide) -> None:
    guide.say("Wait while room air is recorded.")
    await guide.after(20)
    guide.say("Now tip the vinegar onto the soda, and close the lid.")
    full = await guide.until(lambda heard: isfinite(bench.co2_rise_s(heard)), 2 * bench.CO2_RISE_S)
    if not full:
        return guide.say("CO2 did not reach the sensor's ceiling. Open the box.")
    guide.say("CO2 is at the sensor's ceiling. Keep the lid on for another minute.")
    await guide.after(60)
    guide.say("Now take the mask out into fresh air. CO2 may need half an hour to clear.")
    patience_s = bench.CO2_RECOVERY_S + 60
    await guide.until(lambda heard: isfinite(sum(bench.recovery_s(heard))), patience_s, 20)


async def _breaths(guide: Guide) -> None:
    def over(heard: Recording) -> bool:
        starts_s = conditions.exhalations(heard).start_s
        return starts_s.size > 1 and heard.pressure.time_s[-1] - starts_s[-1] > 18

    guide.say("Wait while room air is recorded.")
    await guide.after(16)
    guide.say(f"Now put the mask on, take {bench.BREATHS} slow breaths, and take it off.")
    await guide.until(over, 240)


# How to set each bench check up, and its steps
BENCH: dict[str, tuple[str, Callable[[Guide], Awaitable[None]]]] = {
    "still-air": ("Lay the mask in still room air, away from faces and fans.", _still_air),
    "sealed-box": (
        "Lay the mask in an open box of about 4 L, beside a tall cup with a teaspoon of baking "
        "soda. Have 50 mL of vinegar ready. Nothing may splash the mask.",
        _sealed_box,
    ),
    "breaths": ("Sit down, and hold the mask away from your face.", _breaths),
}
