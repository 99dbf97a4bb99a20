"""The phone with no computer at hand: a guided test, settings, and Apple's devices."""

import json
import re
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from firmware.common import physics
from simulations.emulation import boot
from simulations.phone import READY, save
from vo2mask.analysis import analyze
from vo2mask.emulator import gadgets
from vo2mask.emulator.rider import Rider
from vo2mask.emulator.rig import Rig
from vo2mask.reading import read

STORE = Path(__file__).parents[2] / "fixtures" / "phone-store-1.js"
# Its downloads do nothing, and its share sheet refuses once the tap is too long ago.
BLUEFY = """
Object.defineProperty(navigator, "userAgent", { value: "Mozilla/5.0 (iPhone) Bluefy/3.9" });
Object.defineProperty(navigator, "maxTouchPoints", { value: 5 });
HTMLAnchorElement.prototype.click = () => {};
outcomes = ["NotAllowedError", "AbortError", null];
navigator.canShare = () => true;
navigator.share = async ({ files: [file] }) => {
  const name = outcomes.shift();
  if (name) throw new DOMException("", name);
  window.shared = [file.name, (await file.text()).includes("10100,2.50000")];
};
"""


def test_settings_and_a_strap_reach_the_mask_which_is_chosen_again_once_forgotten(page, connect):
    def make_rig():
        rig = Rig()
        rig.add_gadget("Polar H10 AB12", gadgets.HEART_RATE, gadgets.heart_packet)
        return boot(rig)

    bridge = connect(make_rig)
    expect(page.locator("#unready")).to_contain_text("sea level is assumed")
    page.click("#tab-settings")
    bridge.press("upper")
    bridge.until("#save-settings:enabled")
    page.evaluate("quirks.nearby['0000180d-0000-1000-8000-00805f9b34fb'] = 'Polar H10 AB12'")
    page.fill("#mass_kg", "160 lb")
    page.select_option("#sex", "female")
    page.fill("#altitude", "1,000 ft")
    page.click("#find-strap")
    expect(page.locator("#error")).to_contain_text("could mean 0.3 or 304.8 m")
    page.fill("#altitude", "1000 ft")
    page.evaluate("quirks.forgotten = 'hangs'")
    page.click("#save-settings")
    bridge.until("#choose-again")
    bridge.run(12)
    page.click("#tab-live")
    expect(page.locator(READY)).to_have_count(0)
    page.click("#choose-again")
    bridge.until("#heart:text-matches('[0-9]')")
    expect(page.locator("#out-of-reach")).to_be_hidden()
    expect(page.locator("#unready li")).to_have_text([re.compile("not fully calibrated")])
    bridge.call(bridge.rig.board.power_off)
    stored = json.loads(bridge.call(bridge.rig.read_files, "/")["settings.json"])
    wanted = {"mass_kg": 72.57, "sex": "female", "pressure_hpa": 977, "strap": "Polar H10 AB12"}
    assert {name: stored[name] for name in wanted} == pytest.approx(wanted)


def test_numbers_are_read_as_people_type_them(page, url):
    typed = {
        "1013": 1013,
        " 995,5 ": 995.5,
        "1,013": 1013,
        "1.013,25 hPa": 1013.25,
        "99,5kPa": 995,
        "29.92 INHG": 1013.21,
        "101 325 Pa": 1013.25,
        "": None,
        **dict.fromkeys(["1e3", "995 kg", "9,9,5", "-995", "hPa", "0x3e8", "995 toString"], "no"),
    }
    page.goto(url)
    found = page.evaluate(
        """async (texts) => {
          const { quantity, UNITS } = await import("./js/quantity.js");
          const kind = { name: "pressure", range: [500, 1100], units: UNITS.pressure };
          return texts.map((text) => {
            try { return quantity(text, kind); } catch { return "no"; }
          });
        }""",
        list(typed),
    )
    assert dict(zip(typed, found, strict=True)) == typed


def test_bluefy_saves_through_the_share_sheet_and_its_cancel_is_no_error(page, url):
    page.goto(url + "icon-192.png")
    page.evaluate(STORE.read_text())
    page.add_init_script(BLUEFY + "navigator.bluetooth.getAvailability = async () => true;")
    page.add_init_script("navigator.bluetooth.requestDevice = () => Promise.reject((asked = 2));")
    page.goto(url)
    page.click("#connect")
    page.wait_for_function("() => window.asked")
    expect(page.locator("#error")).to_be_hidden()
    page.click("#tab-tests")
    page.click("text=Save .zip")
    expect(page.locator("#error")).to_contain_text("Press Save .zip again")
    page.click("button:text('Save .zip')")
    expect(page.locator("#error")).to_be_hidden()
    page.click("button:text('Save .zip')")
    shared = page.wait_for_function("() => window.shared").json_value()
    assert shared == ["2026-05-28_175640-A1B2C3-test3.zip", True]


def test_a_guided_test_from_connecting_to_the_result(page, connect, tmp_path):
    def leave(step, button="Skip this step"):
        bridge.until(f"#step:text-is('{step}')")
        bridge.until(f"#skip:enabled:text('{button}')")
        page.click("#skip")

    rider = Rider()
    rider.presses = False
    bridge = connect(lambda: boot(rider.rig()))
    page.check("#control")
    page.click("#loads summary")
    page.fill("#first", "150 W")
    page.click("#start-guided")
    bridge.until("#questions :text('heart trouble')")
    expect(page.locator("#reasons")).to_contain_text("Chest pain")
    leave("Health check", "No to every question")
    bridge.until("#instruction:text('upper button')")
    bridge.call(bridge.rig.wait, bridge.rig.press("upper"))
    bridge.until("#step:text('Room air')", step_s=1)
    told = rider.progress
    bridge.run(0.01)
    assert page.inner_text("#countdown") == "{:.0f}:{:02.0f} left".format(*divmod(told.left_s, 60))
    for step in ("Room air", "Mask on", "Warm-up"):
        leave(step)
    bridge.until("#step:text('Ramp')")
    bridge.run(40)
    bridge.run(0.01)
    assert page.inner_text("#load-label") == "The trainer is set to"
    for shown in ("#load-value", "#work"):
        watts = float(page.inner_text(shown).split()[0])
        assert watts == pytest.approx(rider.trainer.target_w, abs=8) and watts > 150
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    leave("Ramp", "Finished")
    leave("Cool down")
    leave("Mask off")
    bridge.until("#phone-tests .trace.vo2")

    path = save(page, tmp_path)
    with zipfile.ZipFile(path) as archive:
        result = json.loads(archive.read("meta.json"))["mask_result"]
        assert ",7,150.0,,2," in archive.read("guide.csv").decode()
    likely = result["vo2_ml_min"] * physics.likely_share(mixture=False, bag=False)
    assert page.inner_text("#phone-tests .headline b") == f"{likely / 72:.1f}"
    expect(page.locator(".facts")).to_contain_text(f"reading{result['vo2_ml_min'] / 72:.1f} ")
    expect(page.locator("#phone-tests .word")).to_have_text("doubtful")
    expect(page.locator("#no-analysis")).to_contain_text("published without it")
    assert result["vo2_ml_min"] == pytest.approx(analyze(read(path)[0]).peak.vo2_ml_min, rel=0.1)
    expect(page.locator("#phone-tests .warnings")).to_contain_text("Too short")
    page.click("#list")
    bridge.press("upper")
    bridge.until("#mask-results .headline")
    assert page.inner_text("#mask-results b") == page.inner_text("#phone-tests .headline b")


def test_earlier_results_open_as_they_were_stored(page, url):
    page.goto(url + "icon-192.png")
    for fixture in (STORE, STORE.with_stem("phone-store-1-guided")):
        page.evaluate(fixture.read_text())
    page.goto(url)
    page.click("#tab-tests")
    newest, oldest = (page.locator("#phone-tests > li").nth(row) for row in (0, 1))
    for text in ("Run ramp", "50.0 mL/kg/min", "Planned peak load17.5 km/h"):
        expect(newest).to_contain_text(text)
    expect(newest).not_to_contain_text("CO₂")  # which was clipped, as in nearly every ramp
    expect(newest.locator(".trace.vo2")).to_have_attribute("d", re.compile("L"))
    expect(oldest).to_contain_text("To get a result")
