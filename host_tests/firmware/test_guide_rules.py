"""A guided test's sizing, clock and words, on CPython."""

import io
import math
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.host import Host
from vo2mask.board_files import ROOT
from vo2mask.emulator import gadgets
from vo2mask.protocol import wire, wording

HOST = Host()
plan = HOST.load("guide.plan")
MAN = {"mass_kg": 75, "age": 25, "sex": "male"}


def result(protocol, vo2, kg=75, advice=0):
    return 1, protocol, vo2, 100 * kg, 190, 3000, 600, advice


@pytest.mark.parametrize(("kg", "vo2"), [(50, 1300), (60, 2400), (75, 3375), (80, 5600)])
def test_a_ramp_sized_from_the_last_result_lasts_8_to_12_minutes(kg, vo2):
    wearer = MAN | {"mass_kg": kg}
    _, first, rate = plan.loads(wire.BIKE_RAMP, 0, 0, wearer, [result(wire.BIKE_RAMP, vo2, kg)])
    assert 8 <= (vo2 - 7 * kg - 1.08 * first) / (1.03 * rate) + 0.5 <= 12  # VO2 lags by 30 s
    _, first, rate = plan.loads(wire.RUN_RAMP, 0, 0, wearer, [result(wire.RUN_RAMP, vo2, kg)])
    peak_km_h = (vo2 / kg / 0.869 - 3.5) / 3.48
    assert 8 <= (10 * peak_km_h - first) / rate <= 12


def test_a_doubtful_result_or_another_wearers_sizes_nothing():
    by_age = plan.loads(wire.BIKE_RAMP, 0, 0, MAN, [])
    others = [result(1, 5000, kg=90), result(2, 5000), result(1, 900, advice=wire.LOW_FOR_LOAD)]
    assert by_age == plan.loads(wire.BIKE_RAMP, 0, 0, MAN, others) == (550, 550, 220)
    older = plan.loads(wire.BIKE_RAMP, 0, 0, {"mass_kg": 60, "age": 65, "sex": "female"}, [])
    assert older == (200, 200, 60)
    assert plan.loads(wire.BIKE_STEPS, 300, 350, MAN, []) == (300, 300, 350)


def timeline(protocol, loads, worn):
    """By second: step, seconds left and load. `worn(guide)` says whether the wearer breathes."""
    guide = HOST.load("guide.steps").Guide(protocol, loads, bytes((4, 5, 6, 7, 8, 9)))
    breaths, seen = SimpleNamespace(calm_ms=600_000), []
    guide.live = SimpleNamespace(breaths=breaths, vo2=math.nan, begin_mean=lambda: None)
    guide.live.fractions = SimpleNamespace(settled=lambda: True)
    guide.shared = SimpleNamespace(readings=[math.nan] * 9, flags=0)
    guide.stop = lambda: setattr(guide, "step", 0)
    while guide.step:
        breaths.calm_ms = 0 if worn(guide) else breaths.calm_ms + 1000
        guide.tick()
        seen.append((guide.step, guide.left_s(), guide.load))
    return seen


def test_room_air_counts_from_the_last_breath_and_a_step_test_ends_by_itself():
    def worn(guide):
        return 5 <= guide.step <= 8 or guide.seconds == 20

    seen = timeline(wire.RUN_STEPS, (60, 60, 12), worn)
    steps = [step for step, _, _ in seen]
    assert [steps.count(step) for step in range(4, 10)] == [111, 30, 180, 1800, 60, 112]
    stages = [load for step, left_s, load in seen if step == wire.STEP_WORK and left_s == 300]
    assert stages == [60, 72, 84, 96, 108, 120]


@pytest.mark.parametrize(
    ("protocol", "peak", "corrected", "vo2", "doubts"),
    [
        (wire.BIKE_RAMP, 300, 3400, 3400, 0),
        (wire.BIKE_RAMP, 300, 2600, 2600, wire.LOW_FOR_LOAD),  # a leak that grew with the effort
        (wire.RUN_RAMP, 10, 4000, 4000, wire.HIGH_FOR_LOAD),
        (wire.BIKE_RAMP, 300, math.nan, 3500, wire.NO_CLOSING_AIR),
        (wire.REST, 0, 260, 260, 0),
        (wire.REST, 0, math.nan, wire.MISSING, wire.NO_CLOSING_AIR),
    ],
)
def test_a_result_is_corrected_or_says_why_not(
    monkeypatch, protocol, peak, corrected, vo2, doubts
):
    monkeypatch.setattr(HOST.load("storage.results"), "add", lambda packet: None)
    guide = HOST.load("guide.steps").Guide(protocol, (0, 0, 0), bytes((7,)))
    method = "corrected_mean" if protocol == wire.REST else "corrected_vo2max"
    guide.live = SimpleNamespace(vo2max=3500, **{method: lambda: corrected})
    guide.logbook = SimpleNamespace(number=1, add_chunk=lambda kind, packet: None)
    guide.shared, guide.stream = SimpleNamespace(flags=0), SimpleNamespace(pack=lambda *row: row)
    guide.work_s, guide.peak_effort = 600, peak
    for bag_ratio, more in ((1.1, 0), (None, wire.UNCALIBRATED)):
        guide.settings = {**MAN, "o2_mixture_pct": 16.7, "bag_ratio": bag_ratio}
        row = HOST.load("guide.result").conclude(guide)
        assert (row[2], row[-1]) == (vo2, doubts | more)


@given(st.binary(max_size=20))
def test_cadence_is_read_from_a_bikes_packet_and_noise_raises_nothing(noise):
    cadence = HOST.load("link.fitness_packets").cadence
    assert cadence(gadgets.bike_packet(200, 87.5), -1) == 87.5
    assert cadence(bytes([0x07, 0, 9, 9, 180, 0]), -1) == 90  # no speed, but a mean speed
    assert -1 <= cadence(noise, -1) < 32768


def test_the_first_list_of_results_still_opens(monkeypatch):
    results = HOST.load("storage.results")
    stored = (ROOT / "host_tests/fixtures/results-1.bin").read_bytes()
    monkeypatch.setattr(results, "open", lambda *_: io.BytesIO(stored), raising=False)
    assert results.rows() == [(3, wire.BIKE_RAMP, 3403, 7200, 193, 3041, 737, 0)]
    stored = stored[:9] + b"?" + stored[10:]
    assert results.rows() == []


def lines(text):
    font = (ROOT / "firmware/fonts/small.bin").read_bytes()
    count, x = 1, 0
    for word in text.split():
        width = sum(font[4 + ord(character) - font[2]] for character in word)
        if x + width > 238:
            count, x = count + 1, 0
        x += width + font[4]
    return count


def test_all_words_fit_the_screen():
    beside_load = [text for _, text in (*wording.STEPS[6:9], *wording.WORK)]
    beside_load += [*wording.TRAINER, *wording.ADVICE]
    assert [text for text in beside_load if lines(text) > 2] == []
    alone = [*wording.QUESTIONS, wording.STOP_AT_ONCE, *(text for _, text in wording.STEPS)]
    assert [text for text in alone if lines(text) > 4] == []
