import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vo2mask.report.figures import BLUE, FULL, Chart
from vo2mask.report.scales import Axis


def drawn(chart):
    return ElementTree.fromstring(base64.b64decode(chart.plot("").image.partition(",")[2]))


def texts(svg):
    return {each.text: each.attrib for each in svg.iterfind(".//{*}text")}


def strokes(svg):
    """The points of each unbroken piece of the last mark."""
    pieces = svg.find("{*}g")[-1].get("d").split("M")[1:]
    return [np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", each), float) for each in pieces]


def test_a_point_lies_at_the_ticks_of_its_values():
    chart = Chart("x", "y")
    chart.line([0, 4, 10], [100, 300, 500], BLUE)
    svg = drawn(chart)
    x, y = strokes(svg)[0][1]
    assert x == pytest.approx(float(texts(svg)["4"]["x"]), abs=0.1)
    assert y == pytest.approx(float(texts(svg)["300"]["y"]) - 4, abs=0.1)  # the text's baseline
    assert float(texts(svg)["500"]["y"]) < y < float(texts(svg)["100"]["y"])


def test_a_missing_value_is_a_gap_and_a_lone_one_still_shows():
    chart = Chart("x", "y")
    chart.line(range(7), [1, 2, np.nan, 3, np.inf, 4, 5], BLUE)
    assert [len(piece) for piece in strokes(drawn(chart))] == [2, 1, 2]


def test_a_long_trace_keeps_its_one_spike():
    chart, y = Chart("x", "y"), np.zeros(100_000)
    y[12_345] = 900
    chart.trace(np.linspace(0, 1, y.size), y)
    assert "800" in texts(drawn(chart)) and len(chart.plot("").image) < 30_000


def test_words_stay_words():
    chart, words = Chart("a\x00b\ud800c", "y"), '</text><script>&"$x$'
    chart.dots(1, 1, BLUE, words)
    assert {words, "a b c"} <= texts(drawn(chart)).keys()


def test_only_a_plot_too_wide_for_a_phone_is_drawn_twice():
    assert Chart("x", "y", FULL).plot("").narrow and not Chart("x", "y").plot("").narrow


@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=5))
def test_any_values_give_an_image(points):
    chart = Chart("x", "y")
    chart.line(*np.reshape(points, (-1, 2)).T, BLUE)
    svg = drawn(chart)
    assert not re.search("nan|inf", ElementTree.tostring(svg, "unicode"))


@given(st.floats(-1e5, 1e5), st.floats(1e-3, 1e5), st.integers(5, 9))
def test_ticks_are_few_and_say_where_they_are(low, span, most):
    ticks = Axis("").ticks(low, low + span, most)
    assert 2 <= len(ticks) <= most + 1
    for label, value in ticks.items():
        assert float(label.replace("−", "-")) == pytest.approx(value, abs=span * 1e-6)
