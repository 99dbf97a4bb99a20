"""Athletes on the phone, and the number and judgement that it shows before there is a report."""

import json
import re
import struct
import zipfile
from datetime import datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from firmware.common import physics
from simulations.emulation import boot
from simulations.phone import READY, add_athlete, save
from vo2mask.emulator.rider import Rider
from vo2mask.protocol import screening, wire

FIXTURES = Path(__file__).parents[2] / "fixtures"
AWKWARD = "<img src=x> Zoë/.."


def store(page, url, *names):
    page.goto(url + "icon-192.png")
    for name in names:
        page.evaluate((FIXTURES / f"phone-store-{name}.js").read_text(encoding="utf-8"))


def meta_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("meta.json"))


@pytest.fixture
def club(page, url, connect):
    """The phone of phone-store-2.js, connected to a mask that is set for Ben."""
    rider = Rider()
    rider.presses = False
    store(page, url, "2")
    return connect(lambda: boot(rider.rig()))


def starts(bridge):
    """Each start's command, with the last VO2max that it carried."""
    return [
        (packet[0], *struct.unpack(wire.COMMAND_FORMATS[packet[0]], packet[2:])[5:])
        for packet in bridge.sent
        if packet[0] in (wire.START_GUIDED, wire.START_SIZED)
    ]


def test_each_athlete_gets_the_questions_and_a_ramp_of_their_own(page, club):
    def health_check():
        club.until("#plan-wearer:text-matches('^.+: ')")
        expect(page.locator("#questions li")).to_have_text(list(screening.QUESTIONS))
        shown = page.inner_text("#plan-wearer"), page.inner_text("#plan-loads")
        guided = wire.BIKE_RAMP, *map(int, re.findall(r"\d+", shown[1]))
        assert shown[1] == screening.loads(*guided)
        asked, answer = (page.locator(each).bounding_box() for each in ("#questions", "#skip"))
        assert answer["y"] > asked["y"] + asked["height"]  # and so covers none of them
        page.click("#not-me")
        club.until(READY)
        return shown[0], guided[2]

    page.click("#start-guided")
    expect(page.locator("#error")).to_have_text("Choose who is being tested.")
    page.select_option("#wearer", label="Åsa")
    page.click("#start-guided")
    club.press("upper")
    her, her_rise = health_check()
    expect(page.locator("#wearer")).to_have_value("")
    page.select_option("#wearer", label="Ben")
    page.click("#start-guided")
    him, his_rise = health_check()

    assert re.fullmatch(r"Åsa: Female, age 6\d, 70 kg", her)
    assert re.fullmatch(r"Ben: Male, age [23]\d, 72 kg", him)
    # Not his demo, his run or his doubtful ramp, and not the newer one of somebody else
    assert starts(club) == [(wire.START_SIZED, 0), (wire.START_SIZED, 4200)]
    assert her_rise < 10 and his_rise > 27
    staged = b"".join(packet[4:] for packet in club.sent if packet[0] == wire.STAGE)
    assert set(re.findall(rb'"(\w+)"', staged)) == {b"mass_kg", b"age", b"sex", b"female", b"male"}
    page.click("#tab-tests")
    for row, name in enumerate(("Ben", "Åsa")):
        expect(page.locator("#phone-tests h3").nth(row)).to_contain_text(name)
    expect(page.locator("#phone-tests > li").first).to_contain_text("stopped before the work")
    page.click("#tab-athletes")
    expect(page.locator("#athlete-list li:has-text('Åsa') :text('Progress')")).to_be_disabled()


def test_for_firmware_that_refuses_a_sized_start_the_phone_asks_the_questions(page, club):
    club.unknown.add(wire.START_SIZED)
    page.evaluate("() => { confirm = (text) => ((window.asked = text), window.answer); }")
    page.select_option("#wearer", label="No name")
    expect(page.locator("#wearer-facts")).to_contain_text("Male, age 26, 72 kg")
    page.click("#start-guided")
    club.until("#error:text('medical advice')")
    assert all(question in page.evaluate("asked") for question in screening.QUESTIONS)
    assert starts(club) == [(wire.START_SIZED, 0)]
    page.evaluate("window.answer = true")
    page.click("#start-guided")
    club.until("#plan")
    assert starts(club)[-1] == (wire.START_GUIDED,)


def test_a_released_pages_test_is_given_to_an_athlete_who_is_then_deleted(page, url, tmp_path):
    store(page, url, "1", "1-guided")
    page.clock.set_fixed_time(datetime(2028, 7, 1))
    page.goto(url)
    page.click("#tab-tests")
    newest = page.locator("#phone-tests > li").first
    newest.locator("select").select_option(label="New athlete…")
    add_athlete(page, AWKWARD, "3", 42)
    expect(page.locator("#athlete-error")).to_contain_text("body mass as a number from")
    add_athlete(page, AWKWARD, "62,5", 42, "female")
    expect(newest.locator("h3")).to_have_text(AWKWARD)
    expect(newest.locator(".headline b")).to_have_text("56.0")
    path = save(page, tmp_path)
    assert path.name.startswith("img-src-x-Zoë-2026-05-29_")
    wanted = {"athlete": AWKWARD, "mass_kg": 62.5, "age": 40, "sex": "female"}  # two years ago
    assert meta_of(path).items() >= wanted.items()

    page.click("#tab-athletes")
    expect(page.locator("#athlete-list")).to_contain_text("Female, age 42, 62.5 kg · 1 test")
    page.click("#add-athlete")
    add_athlete(page, f" {AWKWARD.upper()}", 80, 30)
    expect(page.locator("#athlete-error")).to_contain_text("already")
    page.click("#athlete-cancel")
    page.click("#athlete-list :text('Edit')")
    page.click("#athlete-delete")
    expect(page.locator("#no-athletes")).to_be_visible()
    page.click("#tab-tests")
    expect(page.locator("#phone-tests")).not_to_contain_text("Zoë")
    expect(page.locator("#phone-tests > li")).to_have_count(2)
    assert "athlete" not in meta_of(save(page, tmp_path))


def test_version_2_opens_whole_and_only_a_calibrated_sound_result_is_good(page, url):
    store(page, url, "2")
    page.goto(url)
    page.click("#tab-tests")
    expect(page.locator(".word")).to_have_text(["rough", "good", "good", "doubtful", "good"])
    rough = f"{3000 * physics.likely_share(False, False) / 72:.1f}"
    expect(page.locator("#phone-tests .headline b")).to_have_text(
        [rough, "69.4", "63.9", "27.8", "60.0"]
    )
    expect(page.locator(".facts").first).to_contain_text("Mask's reading41.7 mL/kg/min")
    expect(page.locator(".facts").last).to_contain_text("On the mask's screen56.9, good")
    expect(page.locator("#phone-tests h3").last).to_have_text("Ben")

    failed = {"verdict_word": "failed", "vo2max_likely_ml_min": 900, "vo2max_ml_min": 1000}
    withheld = page.evaluate(
        "async (summary) => (await import('./js/finding.js')).reportsFinding(summary)", failed
    )
    assert (withheld["likely"], withheld["reading"]) == (None, None)

    cases = {
        (wire.BIKE_RAMP, wire.UNCALIBRATED | wire.HAS_MIXTURE): (True, False, "rough"),
        (wire.BIKE_RAMP, wire.UNCALIBRATED | wire.HAS_BAG): (False, True, "rough"),
        (wire.BIKE_RAMP, wire.UNCALIBRATED | wire.FLOW_LOST): (False, False, "doubtful"),
        (wire.BIKE_RAMP, wire.LOAD_PLANNED): (True, True, "good"),
        (wire.REST, 0): (True, True, "rough"),
    }
    found = page.evaluate(
        """async (cases) => {
          const { masksFinding: judge } = await import("./js/finding.js");
          const vo2_ml_min = 1;
          return cases.map(([protocol, advice]) => judge({ protocol, advice, vo2_ml_min }));
        }""",
        [list(case) for case in cases],
    )
    assert [(each["likely"], each["word"]) for each in found] == [
        (physics.likely_share(mixture, bag), word) for mixture, bag, word in cases.values()
    ]
