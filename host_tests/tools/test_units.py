import json

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from vo2mask import units
from vo2mask.board_files import ROOT
from vo2mask.cli import cli
from vo2mask.errors import InputError


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("72,5", "mass_kg", 72.5),
        ("159lb", "mass_kg", 72.12),
        ("29.9inHg", "pressure_hpa", 1012.5),
        ("760 MMHG", "pressure_hpa", 1013.25),
        ("101,3 kPa", "pressure_hpa", 1013),
        ("3200ft", "altitude_m", 975.4),
        ("−20", "altitude_m", -20),
        ("68 °F", "temperature_c", 20),
        ("600mL", "inert_l", 0.6),
        ("30 m³", "volume_m3", 30),
        ("2min", "window_s", 120),
        ("0,970", "cd", 0.97),
        ("1e-2", "alpha", 0.01),
    ],
)
def test_quantities_as_people_type_them(text, name, value):
    assert units.parse(text, name) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("3,200ft", "altitude_m", "3200 or 3.200"),
        ("72 hPa", "mass_kg", "kg, lb"),
        ("nan", "mass_kg", "Give a number"),
        ("1,013.2", "pressure_hpa", "Give a number"),
        ("1 kg", "cd", "no unit"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cause(text, name, cause):
    with pytest.raises(InputError, match=cause):
        units.parse(text, name)


@given(st.text("0123456789,.-e kglbF°", max_size=12))
def test_any_text_gives_a_number_or_a_message(text):
    try:
        assert isinstance(units.parse(text, "mass_kg"), float)
    except InputError as error:
        assert text in str(error)


def test_options_take_units():
    folder = ROOT / "host_tests" / "fixtures" / "recording_format_1"
    words = ["analyze", str(folder), "--json", "--mass", "159lb", "--pressure-hpa", "29,9inHg"]
    printed = json.loads(CliRunner().invoke(cli, words).stdout)
    assert (printed["mass_kg"], printed["pressure_hpa"]) == pytest.approx((72.12, 1012.5), 1e-4)
