"""A guided test's sizing, clock, result and words, on CPython."""

import math
import struct
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.host import Host
from vo2mask.board_files import ROOT
from vo2mask.emulator import gadgets
from vo2mask.protocol import physics, screening, settings, wire, wording

HOST = Host()
Plan, sized = HOST.load("guide.plan").Plan, HOST.load("guide.sizing").sized
state = HOST.load("common.state")
MAN = settings.defaults() | {"mass_kg": 75, "age": 25, "sex": "male"}
CALIBRATED = MAN | {"o2_mixture_pct": 16.7, "bag_ratio": 1.1}
RAMP = Plan(wire.BIKE_RAMP, 500, 500, 250)


@pytest.fixture
def results(monkeypatch, tmp_path):
    module = HOST.load("storage.results")
    monkeypatch.setattr(module, "_PATH", str(tmp_path / "results.bin"))
    return module


def loads(protocol, wearer, last_ml_min=0, first=0, increment=0):
    plan = sized(Plan(protocol, 0, first, increment), wearer, last_ml_min)
    return plan.easy, plan.first, plan.increment


def packet(vo2, protocol=wire.BIKE_RAMP, kg=75, advice=0):
    return struct.pack("<I8h", 0, 1, protocol, vo2, 100 * kg, 190, 3000, 600, advice)


@pytest.mark.parametrize(("kg", "vo2"), [(50, 1300), (60, 2400), (75, 3375), (80, 5600)])
def test_a_ramp_sized_from_the_last_result_lasts_8_to_12_minutes(kg, vo2):
    wearer = MAN | {"mass_kg": kg}
    _, first, rate = loads(wire.BIKE_RAMP, wearer, vo2)
    assert 8 <= (vo2 - 7 * kg - 1.08 * first) / (1.03 * rate) + 0.5 <= 12  # VO2 lags by 30 s
    _, first, rate = loads(wire.RUN_RAMP, wearer, vo2)
    peak_km_h = (vo2 / kg / 0.869 - 3.5) / 3.48
    assert 8 <= (10 * peak_km_h - first) / rate <= 12


def test_a_new_wearer_is_sized_by_age_and_sex():
    assert loads(wire.BIKE_RAMP, MAN) == loads(wire.BIKE_RAMP, MAN, 30_000) == (500, 500, 200)
    assert loads(wire.BIKE_RAMP, {"mass_kg": 60, "age": 65, "sex": "female"}) == (200, 200, 60)
    assert loads(wire.BIKE_STEPS, MAN, 0, 300, 350) == (300, 300, 350)


@pytest.mark.parametrize(
    "plan", [(1, 0, 4010, 0), (1, 0, 0, 1010), (2, 0, 201, 0), (2, 0, 0, 31)], ids=str
)
def test_a_load_that_is_too_high_or_too_steep_is_refused(plan):
    with pytest.raises(HOST.load("common.wire").Refusal):
        sized(Plan(*plan), MAN, 0)


@pytest.mark.parametrize(
    ("change", "agrees"),
    [
        ({}, True),
        ({"mass_kg": 77.5, "age": 26}, True),
        ({"mass_kg": 79}, False),
        ({"age": 62}, False),
        ({"sex": "female"}, False),
        ({"age": None}, False),
        ({"sex": None}, False),
        ({"mass_kg": None}, False),
    ],
)
def test_an_earlier_result_sizes_a_ramp_only_if_age_sex_and_mass_agree(results, change, agrees):
    results.add(packet(4000), MAN)
    assert results.last_ml_min(wire.BIKE_RAMP, MAN | change) == 4000 * agrees


def test_two_wearers_who_both_gave_no_age_are_not_one(results):
    results.add(packet(4000), MAN | {"age": None})
    assert results.last_ml_min(wire.BIKE_RAMP, MAN | {"age": None}) == 0


def test_the_newest_sound_result_of_the_same_kind_counts_at_its_likely_value(results):
    results.add(packet(3000), MAN)
    results.add(packet(4000, advice=wire.UNCALIBRATED | wire.HAS_BAG | wire.LOAD_PLANNED), MAN)
    results.add(packet(2000), MAN | {"sex": "female"})
    results.add(packet(5000, wire.RUN_RAMP), MAN)
    for advice in (wire.MADE_UP, wire.TOO_SHORT, wire.LOW_FOR_LOAD, wire.FLOW_LOST):
        results.add(packet(900, advice=advice), MAN)
    likely = 4000 * physics.likely_share(mixture=False, bag=True)
    assert results.last_ml_min(wire.BIKE_RAMP, MAN) == pytest.approx(likely)


def test_the_last_twenty_results_are_kept_each_with_its_wearer(results):
    for age in range(20, 80, 2):
        results.add(packet(100 * age), MAN | {"age": age})
    assert results.read()[0] == b"".join(packet(100 * age) for age in range(40, 80, 2))
    found = [results.last_ml_min(wire.BIKE_RAMP, MAN | {"age": age}) for age in (38, 40, 78)]
    assert found == [0, 4000, 7800]


@pytest.mark.parametrize(("name", "last_ml_min"), [("results-1.bin", 0), ("results-2.bin", 3403)])
def test_each_format_of_the_list_of_results_opens_and_grows(results, tmp_path, name, last_ml_min):
    stored = (ROOT / "host_tests/fixtures" / name).read_bytes()
    (tmp_path / "results.bin").write_bytes(stored)
    results.add(packet(2000, wire.RUN_RAMP), MAN)
    first, second = struct.iter_unpack("<4x8h", results.read()[0])
    assert first == (3, wire.BIKE_RAMP, 3403, 7200, 193, 3041, 737, 0)
    assert results.last_ml_min(wire.BIKE_RAMP, MAN) == last_ml_min
    assert results.last_ml_min(wire.RUN_RAMP, MAN) == second[2] == 2000
    (tmp_path / "results.bin").write_bytes(stored[:9] + b"?" + stored[10:])
    assert results.read() == (b"", b"")


def test_the_note_of_a_loaded_trainer_opens_only_for_the_same_setting(monkeypatch, tmp_path):
    note, path = HOST.load("storage.trainer_note"), tmp_path / "trainer.bin"
    path.write_bytes((ROOT / "host_tests/fixtures/trainer-1.bin").read_bytes())
    monkeypatch.setattr(note, "_PATH", str(path))
    assert note.read(b"\x12\x34") == (50, bytes.fromhex("01f00000000004"))
    assert note.read(b"\x12\x35") == (0, b"")
    path.write_bytes(b"")  # as a power cut may leave it
    assert note.read(b"\x12\x34") == (0, b"")


class Bench:
    """A guide whose sensors a test sets by hand."""

    def __init__(self, plan=RAMP, controlled=False, wearer=CALIBRATED):
        self.shared = SimpleNamespace(readings=[math.nan] * 9, flags=0)
        self.sensor = SimpleNamespace(fault=None)
        self.live = SimpleNamespace(vo2=math.nan, vo2max=3500, peak_clipped=0)
        self.live.breaths = SimpleNamespace(calm_ms=0)
        self.live.fractions = SimpleNamespace(air_wait_s=lambda: 0, o2=0.17)
        self.live.corrected_vo2max = self.live.corrected_mean = lambda: 3400
        self.live.begin_mean = lambda: None
        self.trainer = SimpleNamespace(link=True, rpm=90, drivable=True, fitted=lambda w: w)
        pedalling = HOST.load("guide.pedalling").Pedalling(self.trainer) if controlled else None
        stream = SimpleNamespace(pack=lambda *row: struct.pack("<I8h", 0, *row))
        logbook = SimpleNamespace(number=1, add_chunk=lambda kind, packet: None)
        parts = self.shared, SimpleNamespace(sensor=self.sensor), self.live, stream, logbook
        stop = lambda: self.guide.finish()  # noqa: E731
        self.guide = HOST.load("guide.steps").Guide(plan, pedalling, wearer, *parts, stop)

    def skip_to(self, step):
        while self.guide.step < step:
            self.guide.advance(self.guide.step, consent=True)
        return self

    def run(self, seconds, watts=math.nan, worn=True):
        """Returns the step after it."""
        self.shared.readings[state.POWER if self.guide.plan.bike else state.SPEED] = watts
        for _ in range(seconds):
            self.live.breaths.calm_ms = 0 if worn else self.live.breaths.calm_ms + 1000
            self.guide.tick()
        return self.guide.step

    def result(self):
        """VO2, peak load and advice."""
        self.guide.finish()
        vo2, load, advice = struct.unpack("<8xh4xh2xh", self.guide.result)
        return vo2, load / 10, advice


def working(*arguments, **options):
    return Bench(*arguments, **options).skip_to(wire.STEP_WORK)


@pytest.mark.parametrize("protocol", [1, 2, 3, 4])
def test_every_exercise_test_starts_with_the_health_check(protocol):
    assert Bench(Plan(protocol)).run(3000) == wire.STEP_SCREENING


def test_room_air_counts_from_the_last_breath_and_a_step_test_ends_by_itself(results):
    bench, seen = Bench(Plan(wire.RUN_STEPS, 60, 60, 12)).skip_to(wire.STEP_OPENING_AIR), []
    guide, bench.live.breaths.calm_ms = bench.guide, 600_000
    while guide.step < wire.STEP_RESULT and len(seen) < 3000:
        bench.run(1, worn=5 <= guide.step <= 8 or guide.seconds == 20)
        seen.append((guide.step, guide.left_s(), guide.load))
    steps = [step for step, _, _ in seen]
    assert [steps.count(step) for step in range(4, 10)] == [111, 30, 180, 1800, 60, 112]
    stages = [load for step, left_s, load in seen if step == wire.STEP_WORK and left_s == 300]
    assert stages == [60, 72, 84, 96, 108, 120]


def test_room_air_that_is_never_steady_ends_in_a_doubt(results):
    bench = Bench().skip_to(wire.STEP_SETTLE)
    bench.live.fractions.air_wait_s = lambda: 10
    assert bench.run(599, worn=False) == wire.STEP_SETTLE
    assert bench.run(290, worn=False) == wire.STEP_OPENING_AIR
    assert bench.run(30, worn=False) == wire.STEP_SEAL
    bench.skip_to(wire.STEP_WORK).run(600, 280)
    assert bench.result()[2] == wire.NO_OPENING_AIR


def test_the_seal_step_counts_from_the_first_breath():
    bench = Bench().skip_to(wire.STEP_SEAL)
    bench.live.breaths.calm_ms = 600_000
    assert bench.run(100, worn=False) == bench.run(29) == wire.STEP_SEAL
    assert bench.run(1) == wire.STEP_WARM_UP


@pytest.mark.parametrize(
    ("share", "advice", "seconds"),
    [
        (0.78, wire.LOW_FOR_LOAD, 360),
        (0.82, 0, 180),
        (1.43, 0, 180),
        (1.47, wire.HIGH_FOR_LOAD, 180),
    ],
)
def test_the_warm_up_holds_vo2_against_the_load_and_waits_for_a_leak(share, advice, seconds):
    bench = Bench().skip_to(wire.STEP_WARM_UP)
    bench.live.vo2 = share * physics.cycling_ml_min(50, 75)
    assert bench.run(seconds - 1, 50) == wire.STEP_WARM_UP and bench.guide.advice == advice
    assert bench.run(1, 50) == wire.STEP_WORK and bench.guide.doubts == advice


def test_only_the_last_five_minutes_of_rest_count():
    bench, begun = working(Plan(wire.REST)), []
    bench.live.begin_mean = lambda: begun.append(bench.guide.seconds)
    assert bench.run(600) == wire.STEP_CLOSING_AIR and begun[-1] == 300


def test_the_peak_heart_rate_is_the_highest_and_not_the_last():
    bench = working()
    for bpm in (150, 188, math.nan, 170):
        bench.shared.readings[state.HEART] = bpm
        bench.run(1)
    assert bench.guide.work.peak_heart == 188


def test_a_ramp_rises_by_its_increment_and_ends_after_25_minutes():
    bench = working(controlled=True)
    assert bench.run(1499, 200) == wire.STEP_WORK and bench.guide.wanted_w() == 50 + 624
    assert bench.run(1, 200) == wire.STEP_COOL_DOWN and bench.guide.wanted_w() == 0


@pytest.mark.parametrize(
    ("usual_rpm", "rpm", "watts", "ends"),
    [
        (100, 55, 200, True),  # under 65 % of the usual cadence, but not stalled
        (100, 70, 200, False),
        (55, 44, 200, True),
        (55, 46, 200, False),
        (90, 0, 200, True),
        (0, 0, 200, False),  # a trainer with no cadence to tell
        (0, 0, 85, True),
        (math.nan, math.nan, 110, False),
    ],
)
def test_three_slow_seconds_end_a_controlled_ramp(usual_rpm, rpm, watts, ends):
    bench = working(controlled=True)
    bench.trainer.rpm = usual_rpm
    bench.run(120, 200)
    bench.trainer.rpm = rpm
    assert bench.run(2, watts) == wire.STEP_WORK
    assert (bench.run(1, watts) == wire.STEP_COOL_DOWN) == ends == (bench.guide.wanted_w() == 0)


@pytest.mark.parametrize(("watts", "seconds"), [(200, 4), (math.nan, 8)])
def test_no_load_is_wanted_of_a_trainer_that_does_not_send_its_power(watts, seconds):
    bench = working(controlled=True)
    bench.run(5, watts)
    assert bench.run(seconds - 1) == wire.STEP_WORK and bench.guide.wanted_w()
    assert bench.run(1) == wire.STEP_WORK and not bench.guide.wanted_w()


@pytest.mark.parametrize(
    ("protocol", "peak", "corrected", "vo2", "doubts"),
    [
        (wire.BIKE_RAMP, 300, 3400, 3400, 0),
        (wire.BIKE_RAMP, 300, 2600, 2600, wire.LOW_FOR_LOAD),  # a leak that grew with the effort
        (wire.RUN_RAMP, 10, 4000, 4000, wire.HIGH_FOR_LOAD),
        (wire.BIKE_RAMP, 300, math.nan, 3500, wire.NO_CLOSING_AIR),
        (wire.REST, math.nan, 260, 260, 0),
        (wire.REST, math.nan, math.nan, wire.MISSING, wire.NO_CLOSING_AIR),
    ],
)
def test_a_result_is_corrected_or_says_why_not(results, protocol, peak, corrected, vo2, doubts):
    bench = working(Plan(protocol, 50, 50, 10))
    method = "corrected_mean" if protocol == wire.REST else "corrected_vo2max"
    setattr(bench.live, method, lambda: corrected)
    bench.run(600, peak)
    assert bench.result()[::2] == (vo2, doubts)


@pytest.mark.parametrize(
    ("calibration", "advice"),
    [
        ({}, wire.UNCALIBRATED),
        ({"bag_ratio": 1.1}, wire.UNCALIBRATED | wire.HAS_BAG),
        ({"o2_mixture_pct": 16.7}, wire.UNCALIBRATED | wire.HAS_MIXTURE),
        (CALIBRATED, 0),
    ],
)
def test_a_result_allows_for_the_calibrations_that_it_lacks(results, calibration, advice):
    bench = working(wearer=MAN | calibration)
    bench.run(600, 280)
    assert bench.result()[::2] == (3400, advice)
    share = physics.likely_share("o2_mixture_pct" in calibration, "bag_ratio" in calibration)
    assert bench.guide.likely == pytest.approx(3400 * share)


@pytest.mark.parametrize(("seconds", "advice"), [(299, wire.TOO_SHORT), (300, 0)])
def test_a_ramp_under_five_minutes_is_doubted(results, seconds, advice):
    bench = working()
    bench.run(seconds, 280)
    assert bench.result()[2] == advice


@pytest.mark.parametrize(
    ("silent_s", "back_s", "load", "advice"),
    [(8, 0, 280, 0), (120, 0, 345, wire.LOAD_PLANNED), (120, 3, 350, wire.LOAD_PLANNED)],
)
def test_a_load_that_stopped_arriving_is_not_the_measured_peak(
    results, silent_s, back_s, load, advice
):
    bench = working()
    bench.run(600, 280)
    bench.run(silent_s)
    bench.run(back_s, 100)
    assert bench.result()[1:] == (load, advice)


@pytest.mark.parametrize("trouble", ["no O2", "worn cell", "no pressure"])
@pytest.mark.parametrize(("after_s", "advice"), [(20, wire.SENSOR_TROUBLE), (400, 0)])
def test_sensor_trouble_near_the_peak_is_doubted(results, trouble, after_s, advice):
    bench = working()
    bench.run(300, 280)
    bench.live.fractions.o2 = math.nan if trouble == "no O2" else 0.17
    bench.shared.flags = wire.O2_WORN * (trouble == "worn cell")
    bench.sensor.fault = "absent" * (trouble == "no pressure")
    bench.run(9, 280)
    bench.live.fractions.o2, bench.shared.flags, bench.sensor.fault = 0.17, 0, None
    bench.run(after_s, 280)
    assert bench.result()[2] == advice


@pytest.mark.parametrize(("share", "advice"), [(0.02, 0), (0.2, wire.SENSOR_TROUBLE)])
def test_a_clipped_breath_or_two_is_no_doubt_but_a_clipped_peak_is(results, share, advice):
    bench = working()
    bench.shared.flags, bench.live.peak_clipped = wire.FLOW_LIMIT | wire.CO2_CLIPPED, share
    bench.run(600, 280)
    assert bench.result()[2] == advice


@pytest.mark.parametrize(("o2", "advice"), [(0.17, wire.FLOW_LOST), (0.208, 0)])
def test_a_hose_that_came_off_is_told_from_a_mask_that_did(results, o2, advice):
    bench = working()
    bench.run(600, 280)
    assert bench.run(10, 280, worn=False) == wire.STEP_COOL_DOWN
    bench.live.fractions.o2 = o2
    bench.run(60, 50, worn=False)
    assert bench.result()[2] == advice


@given(st.binary(max_size=20))
def test_cadence_is_read_from_a_bikes_packet_and_noise_raises_nothing(noise):
    cadence = HOST.load("link.fitness_packets").cadence
    assert cadence(gadgets.bike_packet(200, 87.5), -1) == 87.5
    assert cadence(bytes([0x07, 0, 9, 9, 180, 0]), -1) == 90  # no speed, but a mean speed
    assert -1 <= cadence(noise, -1) < 32768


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
    alone = [*screening.QUESTIONS, screening.STOP_AT_ONCE, *(text for _, text in wording.STEPS)]
    for facts in (settings.defaults(), {"sex": "female", "age": 100, "mass_kg": 100.4}):
        alone.append(f"{screening.wearer(facts)} {screening.loads(wire.RUN_STEPS, 20, 2.5)}")
        alone.append(f"{screening.wearer(facts)} {screening.loads(wire.BIKE_RAMP, 400, 100)}")
    assert [text for text in alone if lines(text) > 4] == []
