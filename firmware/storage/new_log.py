"""Opens the log of a test that is starting."""

import os
import random

from ..common import framing
from ..common.ondemand import open_file
from ..sampling.flow import Flow
from .logbook import Logbook
from .stored_tests import FOLDER, LATEST, NAME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


async def open_log(
    logbook: Logbook, flow: Flow, describe: Callable[[], dict], number: int
) -> None:
    """`describe` gives what heads the log. If the flash refuses, the logbook stays closed."""
    try:
        await flow.inhale(1000)
        for name in os.listdir(LATEST):
            os.rename(LATEST + "/" + name, FOLDER + "/" + name)
        await flow.inhale(1000)
        meta = describe()
        meta["test"], meta["log"] = number, framing.LOG_FORMAT
        heading = framing.json_parts(meta)
        del meta
        name = NAME % (number, random.getrandbits(28), "new")
        logbook.begin(number, open_file(LATEST + "/" + name, "wb", True), heading)
    except OSError:
        logbook.failed()
