import ast
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.common import physics

CALLS = {
    "saturation_hpa": (31.0,),
    "density": (900.0, 31.0, 40.0, 0.16, 0.045),
    "venturi_l_s": (60.0, 1.1, 40.0, 20.0, 0.97),
    "reynolds": (3.0, 1.1, 31.0, 20.0),
    "stpd": (900.0, 31.0, 40.0),
    "btps": (900.0, 31.0, 40.0),
    "haldane": (100.0, 0.17, 0.04),
    "weir_kcal": (3.0, 2.7),
    "estimated_rer": (0.165, 0.155),
    "co2_at_rer": (0.165, 1.1),
}


@pytest.mark.parametrize(("temp_c", "hpa"), [(0, 6.112), (20, 23.39), (37, 62.82)])
def test_vapour_pressure_matches_steam_tables(temp_c, hpa):
    assert physics.saturation_hpa(temp_c) == pytest.approx(hpa, rel=1e-3)


def test_density_of_dry_air_and_of_steam():
    assert physics.density(1013.25, 15, 0, 0.2095, 0.0004) == pytest.approx(1.225, rel=1e-3)
    assert physics.density(1013.25, 100, 1013.25, 0.2, 0) == pytest.approx(0.588, rel=1e-3)


@pytest.mark.parametrize(("dp_pa", "l_min"), [(2.65, 39.7), (6.06, 60), (67.3, 200)])
def test_venturi_check_values(dp_pa, l_min):
    assert 60 * physics.venturi_l_s(dp_pa, 1.2, 40, 20, 0.97) == pytest.approx(l_min, rel=2e-3)


def test_reynolds_of_a_litre_a_second():
    assert physics.reynolds(1, 1.204, 20, 20) == pytest.approx(3.183 * 0.02 / 1.511e-5, rel=0.01)


def test_standard_conditions():
    assert physics.stpd(1013.25, 0, 0) == 1
    assert physics.btps(1013.25, 20, 23.39) == pytest.approx(1.102, abs=1e-3)


def test_room_air_exchanges_nothing():
    assert physics.haldane(10, physics.FIO2, physics.FICO2) == pytest.approx((0, 0))


@given(st.floats(0.13, 0.2), st.floats(0.7, 1.4))
def test_co2_at_rer_inverts_haldane(o2, rer):
    vo2, vco2 = physics.haldane(1, o2, physics.co2_at_rer(o2, rer))
    assert vco2 / vo2 == pytest.approx(rer)


@given(st.floats(0.05, 0.25), st.floats(0.05, 0.25))
def test_estimated_rer_stays_physiological(o2, lowest):
    assert 0.8 <= physics.estimated_rer(o2, lowest) <= 1.2


@pytest.mark.parametrize("name", CALLS)
def test_float32_arrays_give_the_same(name):
    single = getattr(physics, name)(*(np.full(1, value, np.float32) for value in CALLS[name]))
    assert np.ravel(single) == pytest.approx(np.ravel(getattr(physics, name)(*CALLS[name])), 1e-5)


def test_micropython_gives_the_same():
    runtime = shutil.which("micropython", path=Path(sys.executable).parent) or shutil.which(
        "micropython"
    )
    if not runtime:
        pytest.skip("needs micropython")
    script = f"import physics; print({{n: getattr(physics, n)(*a) for n, a in {CALLS!r}.items()}})"
    folder = Path(physics.__file__).parent
    printed = subprocess.run([runtime, "-c", script], cwd=folder, capture_output=True, check=True)
    found = ast.literal_eval(printed.stdout.decode())
    for name, arguments in CALLS.items():
        assert found[name] == pytest.approx(getattr(physics, name)(*arguments))
