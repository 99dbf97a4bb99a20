"""Who wears the mask for a recording. The mask is told all but the name: its link is open."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from vo2mask import athletes
from vo2mask.errors import InputError
from vo2mask.link.client import Client, Say
from vo2mask.protocol import settings, wire

_BODY = ("mass_kg", "age", "sex")
_NO_GUIDE_TO_LOADS = wire.DOUBTS | wire.MADE_UP
_DAYS_A_YEAR = 365.25
_MOST_ML_MIN = 7500  # more is no measurement, and would make the ramp too steep


@dataclass(frozen=True)
class Earlier:
    """A named recording. `body` has the age that its wearer is sure to have reached by today."""

    started: datetime
    identity: str
    body: dict[str, Any]
    protocol: int
    sound_ml_min: int  # the mask's own reading, or 0 if it doubted that or gave none


@dataclass(frozen=True)
class Wearer:
    """`given` holds those of the mask's settings `mass_kg`, `age` and `sex` that were typed."""

    name: str | None = None
    given: dict[str, Any] = field(default_factory=dict)
    earlier: tuple[Earlier, ...] = ()  # newest first

    def __post_init__(self) -> None:
        try:
            settings.patched(settings.defaults(), self.given)
        except ValueError as error:
            raise InputError(f"The wearer's {error}.") from error

    @property
    def meta(self) -> dict[str, Any]:
        """For meta.json, over what the mask says."""
        return self.body | ({"athlete": self.name} if self.name else {})

    @property
    def body(self) -> dict[str, Any]:
        """What was typed, over what this athlete's last recording held."""
        return next((each.body for each in self._own()), {}) | self.given

    def last_ml_min(self, protocol: int) -> int | None:
        """What to size a test by: 0 for the norms, or None to leave it to the mask."""
        ramp = wire.BIKE_RAMP if protocol in (wire.BIKE_RAMP, wire.BIKE_STEPS) else wire.RUN_RAMP
        found = (each.sound_ml_min for each in self._own() if each.protocol == ramp)
        return next(filter(None, found), 0) if self.name else None

    async def tell(self, client: Client, stored: dict[str, Any], say: Say) -> bool:
        """Call before the test starts. `stored` is the mask's INFO. Returns whether it changed."""
        if not (self.name or self.given):
            return False
        held = {key: stored.get(key) for key in _BODY}
        kept = dict.fromkeys(_BODY) if self._of_another(held) else held
        wanted = kept | self.body
        if wanted != held:
            await client.change_settings(wanted)
        facts = [self.name, *(_in_words(key, wanted[key]) for key in _BODY)]
        say(f"Wearer: {', '.join(filter(None, facts))}.")
        if assumed := [key for key in _BODY if key not in self.body and kept[key] is not None]:
            words = ", ".join(_in_words(key, kept[key]) for key in assumed)
            say(
                f"From the mask's settings: {words}. If that is someone else, press Ctrl-C and"
                " give --mass, --age and --sex."
            )
        return wanted != held

    def _own(self) -> Iterator[Earlier]:
        return (each for each in self.earlier if each.identity == athletes.identity(self.name))

    def _of_another(self, held: dict[str, Any]) -> bool:
        """Whether the mask still has the mass and sex of an athlete of another name."""
        return any(
            each.identity != athletes.identity(self.name)
            and all(each.body.get(key) == held[key] for key in ("mass_kg", "sex"))
            for each in self.earlier
        )


def _in_words(key: str, value: Any) -> str:
    if value is None:
        return f"{key.removesuffix('_kg')} unknown"
    return {"mass_kg": "{:g} kg", "age": "{:g} years", "sex": "{}"}[key].format(value)


def earlier_in(folder: Path) -> tuple[Earlier, ...]:
    """The named recordings in a folder, newest first. Whatever is not one is passed over."""
    found = []
    for path in folder.glob("*/meta.json"):
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError):
            found.append(_earlier(path))
    return tuple(sorted(found, key=lambda each: each.started, reverse=True))


def _earlier(path: Path) -> Earlier:
    meta = json.loads(path.read_bytes())
    with path.with_name("pressure.csv").open(encoding="utf-8") as rows:
        rows.readline()
        started = datetime.fromisoformat(rows.readline().partition(",")[0]).astimezone()
    body = {key: meta[key] for key in _BODY if meta.get(key) is not None}
    if "age" in body:
        body["age"] += int(max((datetime.now().astimezone() - started).days, 0) / _DAYS_A_YEAR)
    settings.patched(settings.defaults(), body)
    result = meta.get("mask_result") or {}
    vo2 = int(result.get("vo2_ml_min") or 0)
    if result.get("advice", 0) & _NO_GUIDE_TO_LOADS or not 0 < vo2 <= _MOST_ML_MIN:
        vo2 = 0
    identity = athletes.identity(meta["athlete"])
    return Earlier(started, identity, body, result.get("protocol", 0), vo2)
