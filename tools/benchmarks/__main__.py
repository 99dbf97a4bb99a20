"""Every benchmark in turn, or only those named. Exits 1 if any target is missed.

python -m benchmarks [BENCH[.CHECK]...]
"""

import subprocess
import sys

BENCHES = (
    "command_line",
    "analysis_speed",
    "site",
    "heap",
    "firmware_profile",
    "firmware_budgets",
    "trainer_storm",
    "instruments",
)

statuses = [
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *check]).returncode
    for name, *check in (word.split(".") for word in sys.argv[1:] or BENCHES)
]
sys.exit(any(statuses))
