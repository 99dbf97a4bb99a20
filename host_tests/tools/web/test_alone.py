"""The phone with no computer at hand: settings, pairing, and the habits of Apple's devices."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from harness.emulation import boot
from harness.phone import READY
from vo2mask.emulator import gadgets
from vo2mask.emulator.rig import Rig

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
