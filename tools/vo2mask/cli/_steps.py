"""A guided test in words, the same as on the mask's screen."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from vo2mask.link.guided import ON_A_BIKE, Progress
from vo2mask.protocol import physics, screening, wire, wording

_ENTER = {
    wire.STEP_SCREENING: "Press Enter if every answer is no. Otherwise press Ctrl-C.",
    wire.STEP_CONSENT: "Press the mask's upper button to allow it, or Enter to set it by hand.",
    wire.STEP_WORK: "Press Enter when the wearer has finished.",
}


def clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(int(seconds), 60))


def load_text(protocol: int, load: float) -> str:
    return f"{load:.0f} W" if protocol in ON_A_BIKE else f"{load:.1f} km/h"


def _words(now: Progress) -> tuple[str, str]:
    table, at = (
        (wording.WORK, now.protocol) if now.step == wire.STEP_WORK else (wording.STEPS, now.step)
    )
    return table[at] if at < len(table) else ("Next step", "See the mask's screen.")


def advice_of(bits: int) -> list[str]:
    return [text for bit, text in enumerate(wording.ADVICE) if bits >> bit & 1]


def warnings(now: Progress) -> list[str]:
    trainer = "".join(wording.TRAINER[now.trainer : now.trainer + 1])
    return [trainer] * bool(trainer) + advice_of(now.advice & ~(wire.LOAD_PLANNED | wire.MADE_UP))


def opening(now: Progress, info: Mapping[str, Any]) -> Iterator[str]:
    """What is printed once, when a step begins. `info` is what the mask says of itself."""
    if now.step == wire.STEP_SCREENING and (plan := info.get("guided")):
        loads = screening.loads(plan["protocol"], plan["first"], plan["increment"])
        yield f"\nThis test is for: {screening.wearer(dict(info))} {loads}"
        yield "If that is someone else, press Ctrl-C, and give --mass, --age and --sex."
    yield "\n{}: {}".format(*_words(now))
    if now.step == wire.STEP_SCREENING:
        yield from (f"  {at}. {text}" for at, text in enumerate(screening.QUESTIONS, 1))
        yield f"If any answer is yes: {screening.ANY_YES}"
    if now.step in (wire.STEP_SCREENING, wire.STEP_WARM_UP):
        yield f"Reasons to stop at once: {screening.STOP_AT_ONCE}"


def status(now: Progress) -> list[str]:
    """The cells of the live line."""
    time = f"{clock(now.left_s)} left" if math.isfinite(now.left_s) else clock(now.seconds)
    cells = [f"{_words(now)[0]} {time}"]
    if math.isfinite(now.load):
        held = now.trainer == wire.TRAINER_HELD
        cells.append(f"{'Trainer at' if held else 'Set'} {load_text(now.protocol, now.load)}")
    return cells


def prompt(now: Progress) -> str:
    return _ENTER.get(now.step, "Enter skips this step. Ctrl-C ends the test.")


def _vo2_text(ml_min: float, mass_kg: float | None) -> str:
    return f"{ml_min:.0f} mL/min" + (f" = {ml_min / mass_kg:.1f} mL/kg/min" if mass_kg else "")


def result_lines(result: Mapping[str, Any]) -> Iterator[str]:
    vo2, protocol, advice = result["vo2_ml_min"], result["protocol"], result["advice"]
    facts = [_vo2_text(vo2, result["mass_kg"]) if vo2 else "not determined"]
    if vo2 and advice & wire.UNCALIBRATED:
        share = physics.likely_share(bool(advice & wire.HAS_MIXTURE), bool(advice & wire.HAS_BAG))
        facts = [f"{_vo2_text(share * vo2, result['mass_kg'])} (it read {vo2} mL/min)"]
    if result["peak_hr_bpm"]:
        facts.append(f"up to {result['peak_hr_bpm']} bpm")
    if result["peak_load"]:
        facts.append(f"up to {load_text(protocol, result['peak_load'])}")
    name = "resting" if protocol == wire.REST else "highest"
    yield f"The mask's own result: {name} VO2 {', '.join(facts)}"
    yield from (f"  {text}" for text in advice_of(advice))
