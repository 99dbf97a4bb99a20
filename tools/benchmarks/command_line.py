"""How soon the command answers. Exits 1 on a miss."""

import subprocess
import sys
import timeit
from collections.abc import Iterator

from benchmarks.scorecard import Row, at_most, report


def start_up() -> Iterator[Row]:
    """The command line, at the quickest of five runs"""
    words = [sys.executable, "-m", "vo2mask", "--help"]
    seconds = timeit.repeat(lambda: subprocess.check_output(words), number=1, repeat=5)
    yield at_most("vo2mask --help", min(seconds), 0.3, "s", 2)


if __name__ == "__main__":
    sys.exit(report([start_up]))
