import contextlib
import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60
)
settings.register_profile("fuzz", deadline=None, database=None, max_examples=2000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # tests never touch the computer's power management

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the reference recordings in ../shared/data")
    return SHARED_DATA


@pytest.fixture
def make_rig():
    """Makes switched-off emulated masks. No test may end with a chip's datasheet violated."""
    from vo2mask.emulator.rig import Rig

    with contextlib.ExitStack() as stack:
        rigs = []

        def make(*arguments, **options):
            rigs.append(stack.enter_context(Rig(*arguments, **options)))
            return rigs[-1]

        yield make
        assert [abuse for rig in rigs for abuse in rig.abuses()] == []


@pytest.fixture
def rig(make_rig):
    return make_rig()


def pytest_configure():
    """Gives each parallel worker a core of its own, since an emulator keeps to one."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})
