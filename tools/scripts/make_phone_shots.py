"""Takes the manual's pictures of the phone page, from its demo. Run `make site` first."""

from datetime import datetime, timedelta
from pathlib import Path

from scripts.make_site import SITE
from simulations.phone import PHONE, chromium, reported, serving

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
STARTED = datetime(2026, 5, 31, 18, 30)
MID_RAMP_MS = 41_000  # of replay

if __name__ == "__main__":
    with chromium() as browser, serving(SITE) as url:
        page = browser.new_page(**PHONE, device_scale_factor=1.5, service_workers="block")
        page.clock.install(time=STARTED)
        page.clock.pause_at(STARTED + timedelta(seconds=5))
        page.goto(url)
        page.click("#demo")
        page.wait_for_selector("#stop")
        page.clock.run_for(MID_RAMP_MS)
        page.emulate_media(color_scheme="dark")
        page.screenshot(path=IMAGES / "phone-dark.png")
        page.emulate_media(color_scheme="light")
        page.clock.run_for(60_000)
        page.clock.resume()
        reported(page)
        page.frame_locator("#report-frame").locator(".hero").scroll_into_view_if_needed()
        page.screenshot(path=IMAGES / "phone-report.png")
        page.click("#close-report")
        page.wait_for_selector("#phone-tests svg")
        page.screenshot(path=IMAGES / "phone-tests.png")
