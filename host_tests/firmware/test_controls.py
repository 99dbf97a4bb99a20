"""Buttons, pages and the modes that they reach."""

import csv

import numpy as np
import pytest
from PIL import Image

from scripts import make_screens
from simulations.emulation import boot, colour_of, listen, session, shows
from vo2mask.emulator.board import HARD_RESET
from vo2mask.emulator.pins import LOWER_BUTTON, UPPER_BUTTON
from vo2mask.protocol import wire

WORDS = {
    "vo2": "REC VO2 mL/kg/min max",
    "ventilation": "VE L/min br/min Tidal Heart",
    "energy": "Energy kcal/min RER Watts",
    "sensors": "dP O2 CO2 Gas RH Chip",
    "diagnostics": "VO2-000000 Sensors Failed Storage pressure",
    "mass": "Mass kg lower change",
    "syringe": "Syringe litres Pass:",
    "guided": "Bike ramp another start",
    "passed": "Self-check passed",
    "fault": "SCD30 not found",
    "allow": "Allow connection? Upper: Lower:",
}


@pytest.fixture(scope="module")
def screens():
    return make_screens.photograph(test_s=15)


@pytest.mark.parametrize("name", WORDS)
def test_each_page_has_the_words_and_colours_that_the_manual_shows(screens, name):
    """After a wanted change, run `make screens` and look at the pictures."""
    manual = Image.open(make_screens.path_of(name)).resize((240, 135), Image.Resampling.NEAREST)
    colours = [colour_of(screens[name], word) for word in WORDS[name].split()]
    assert all(colours) and colours == [colour_of(manual, word) for word in WORDS[name].split()]


def test_the_sensor_page_is_painted_every_two_seconds_and_each_row_once(rig):
    boot(rig, 12).board.panel.strips.clear()
    rig.run(10)
    strips = list(rig.board.panel.strips)
    starts = [time for time, row, _ in strips if row == 53]
    assert np.diff(starts) == pytest.approx([2] * 4, abs=0.15)
    assert [row for time, row, _ in strips if starts[1] <= time < starts[2]] == list(
        range(53, 188, 3)
    )


def test_the_screen_can_be_turned_over(make_rig):
    rig = boot(make_rig(settings={"upside_down": True}), 12)
    assert colour_of(rig.board.panel.picture().rotate(180), "waiting")


@pytest.mark.parametrize(
    ("volts", "text", "channel"), [(4.8, "USB", 2), (4.1, "4.1V", 1), (3.5, "3.5V", 0)]
)
def test_the_supply_has_a_colour(rig, volts, text, channel):
    """TTGO-T-Display issue 35: on USB the divider shows the rail, not the cell."""
    rig.board.supply_v = volts
    colour = colour_of(boot(rig, 11).board.panel.picture(), text)
    assert np.argmax(colour) == channel and (channel or colour[1] < 128)


def test_body_mass_is_set_with_the_buttons_and_kept(rig):
    boot(rig)
    for button in ("upper", "upper", "lower", "upper", "upper", "upper", "lower"):
        rig.wait(rig.press(button))
    assert shows(rig, "72", "large")
    rig.wait(rig.press("upper", 1.5))
    rig.run(5)
    assert 78 <= session(boot(rig), lambda client: client.info())["mass_kg"] <= 84


def test_the_syringe_page_judges_a_stroke(screens):
    assert colour_of(screens["syringe"], "Pass:")
    assert any(colour_of(screens["syringe"], f"{n / 100:.2f}", "large") for n in range(297, 304))


def test_both_buttons_restart_once_they_are_let_go(rig):
    boot(rig).wait(rig.press("both", 2.5))
    rig.run(9)
    assert rig.board.resets == [1, HARD_RESET] and "(demo)" not in rig.serial()


@pytest.mark.parametrize("order", [("lower", "upper"), ("upper", "lower")])
def test_one_button_and_then_the_other_between_two_polls_is_no_restart(rig, order):
    """A stalled flash or bus can hide the pause between two presses."""
    pins = {"lower": LOWER_BUTTON, "upper": UPPER_BUTTON}
    boot(rig)
    for pressed in ({pins[order[0]]}, {pins[order[1]]}, set()):
        rig.board.pins.pressed = pressed
        rig.run(0.2)
    rig.run(2)
    assert rig.board.resets == [1]


def test_a_long_press_does_not_switch_off_during_a_test(rig):
    boot(rig).wait(rig.press("lower", 1.7))
    rig.wait(rig.press("upper", 2.5))
    assert shows(rig, "REC")


def test_demo_mode_needs_no_sensors_and_is_marked_everywhere(rig):
    rig.bus.chips.clear()
    rig.bus.pull_ups = False
    rig.board.pins.pressed.add(UPPER_BUTTON)
    boot(rig, 3).board.pins.pressed.clear()
    rig.run(75)
    assert shows(rig, "DEMO: not measured")
    heard = listen(rig, 3)
    _, _, ve, rate, rer, _, flags, _ = heard[wire.LIVE][-1].values
    assert (ve, rate) == pytest.approx((28, 12), rel=0.01) and 0.8 < rer < 0.9
    assert int(flags) & wire.DEMO and session(rig, lambda client: client.info())["demo"]
    assert heard[wire.SLOW][-1].values[1] == pytest.approx(39_000, rel=0.05)
    rows = [row for row in csv.reader(rig.serial().splitlines()) if row[0].isdigit()]
    assert {(len(row), row[-1]) for row in rows} == {(11, "demo")}
    assert set(np.diff([int(row[0]) for row in rows])) == {5}
    assert float(rows[-1][3]) == pytest.approx(28, rel=0.01)
