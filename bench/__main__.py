"""Every benchmark in turn, or only those named. Exits 1 if any target is missed."""

import subprocess
import sys

BENCHES = ("analysis_speed", "firmware_profile", "firmware_budgets", "live", "instruments")

statuses = [
    subprocess.run([sys.executable, "-m", f"bench.{name}"]).returncode
    for name in sys.argv[1:] or BENCHES
]
sys.exit(any(statuses))
