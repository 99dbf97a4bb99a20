"""The mask's live VO2max against the desktop's, on real carts' tests replayed.

python -m bench.live [DATA_FOLDER]
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import replays
from bench.scorecard import Row, report, within
from harness.synthetic import GRADED
from vo2mask.analysis import analyze
from vo2mask.reading import read


def live_vo2max(data: Path) -> Iterator[Row]:
    """Live VO2max against the desktop's, on each graded cart test through the emulator"""
    tables = {name: analyze(*read(data / "cart_tests" / f"{name}.csv")).breaths for name in GRADED}
    with tempfile.TemporaryDirectory() as scratch:
        for replay in replays.spread(tables):
            desktop = analyze(*read(replay.recorded(Path(scratch)))).peak.vo2_ml_min
            yield within(replay.name, 100 * (replay.live_vo2max(Path(scratch)) / desktop - 1), 3)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else replays.SHARED_DATA
    if folder.is_dir():
        sys.exit(report([live_vo2max], folder))
    print(f"\nSkipped live VO2max: it needs the reference data in {folder}.")
