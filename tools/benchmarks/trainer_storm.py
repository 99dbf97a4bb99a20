"""The trainer's rule, in 1,000 stormy runs of the firmware. Exits 1 on a breach."""

import sys
from collections.abc import Iterator

from benchmarks.scorecard import Row, at_most, chosen, report
from simulations.storm import WITHIN_S, Tally, weather
from vo2mask.errors import Vo2maskError

_MASKS, _RUNS_EACH = 50, 20


def storm() -> Iterator[Row]:
    """Controlled ramps with fades, drops, a neighbour, refusals, resets and restarted tests"""
    tally = Tally()
    for seed in range(_MASKS):
        try:
            weather(seed, _RUNS_EACH, tally)
        except (TimeoutError, Vo2maskError) as error:
            tally.breaches.append(f"seed {seed} broke off: {error!r}")
    yield Row("Runs", f"{tally.runs}")
    often = tally.loaded > tally.runs / 3
    yield Row("Of them, ended under load", f"{tally.loaded}", "over a third", often)
    yield at_most("Slowest drop, once the link was up", tally.slowest_s, WITHIN_S, "s", 1)
    yield at_most("Breaches of the rule", len(tally.breaches), 0)
    yield from (Row(breach, "") for breach in tally.breaches[:20])


if __name__ == "__main__":
    sys.exit(report(chosen(storm)))
