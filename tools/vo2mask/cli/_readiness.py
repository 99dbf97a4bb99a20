"""What is made sure of before a calibration takes anybody's time or effort."""

import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vo2mask.calibration import conditions, printed
from vo2mask.calibration.guide import Guide
from vo2mask.cli._link import Link, say
from vo2mask.errors import Vo2maskError
from vo2mask.link.client import Client
from vo2mask.protocol import screening
from vo2mask.recording import Recording
from vo2mask.writer import Writer

_LISTENING_S = 6.0  # three polls of the gas sensors


def check_mask(
    link: Link,
    kind: str,
    calibrations: Sequence[printed.Printed],
    pressure_hpa: float | None,
    altitude_m: float | None,
) -> None:
    """Listens for a moment, and raises InputError if the mask lacks what `kind` needs."""

    async def listen(client: Client) -> Recording:
        with tempfile.TemporaryDirectory() as folder, Writer(Path(folder)) as writer:
            guide = Guide(client, writer, say)
            await guide.begin(link.connector.now)
            return await guide.after(_LISTENING_S)

    say("Checking that the mask has what this needs.")
    heard = printed.applied(replace(link.session(listen), name="The mask"), calibrations)
    conditions.require(kind, heard)
    conditions.known_pressure(heard, pressure_hpa, altitude_m)


def ask_health_questions() -> None:
    """A script that gives no input cannot answer, and its user is told how to stop instead."""
    say("This is hard exercise. The wearer must first answer these questions.")
    for number, question in enumerate(screening.QUESTIONS, 1):
        say(f"  {number}. {question}")
    answer = None
    while answer not in ("y", "yes", "n", "no"):
        say("Is any answer yes? Type yes or no, and press Enter.")
        line = sys.stdin.readline()
        if not line and not sys.stdin.isatty():
            say(f"No answer can be read. If any is yes, press Ctrl-C now. {screening.ANY_YES}")
            break
        answer = line.strip().lower()
    if answer in ("y", "yes"):
        raise Vo2maskError(f"{screening.ANY_YES} Another wearer can do the bag calibration.")
    say(f"Reasons to stop at once: {screening.STOP_AT_ONCE}")
