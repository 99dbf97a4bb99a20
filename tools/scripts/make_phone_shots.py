"""Takes the manual's pictures of the phone page, from its demo."""

from datetime import datetime, timedelta
from pathlib import Path

from simulations.phone import PHONE, chromium, serving
from vo2mask.cli.web import PAGE

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
STARTED = datetime(2026, 5, 31, 18, 30)
SHOTS_MS = {"light": 13_000, "dark": 28_000}  # of replay, since the one before

if __name__ == "__main__":
    with chromium() as browser, serving(PAGE) as url:
        page = browser.new_page(**PHONE, device_scale_factor=1.5, service_workers="block")
        page.clock.install(time=STARTED)
        page.clock.pause_at(STARTED + timedelta(seconds=5))
        page.goto(url)
        page.click("#demo")
        page.wait_for_selector("#stop")
        for scheme, ms in SHOTS_MS.items():
            page.clock.run_for(ms)
            page.emulate_media(color_scheme=scheme)
            page.screenshot(path=IMAGES / f"phone-{scheme}.png")
        page.emulate_media(color_scheme="light")
        page.clock.run_for(60_000)
        page.clock.resume()
        page.wait_for_selector("#phone-tests svg")
        page.screenshot(path=IMAGES / "phone-tests.png")
