"""Takes the manual's pictures of the phone page, from its demo."""

from datetime import datetime, timedelta
from pathlib import Path

from harness.phone import PHONE, chromium, serving
from vo2mask.cli.web import PAGE

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
STARTED = datetime(2026, 5, 31, 18, 30)
REPLAYED_MS = 46_000

if __name__ == "__main__":
    with chromium() as browser, serving(PAGE) as url:
        page = browser.new_page(**PHONE, device_scale_factor=1.5, service_workers="block")
        page.clock.install(time=STARTED)
        page.clock.pause_at(STARTED + timedelta(seconds=5))
        page.goto(url)
        page.click("#demo")
        page.wait_for_selector("#stop")
        page.clock.run_for(REPLAYED_MS)
        for scheme in ("dark", "light"):
            page.emulate_media(color_scheme=scheme)
            page.screenshot(path=IMAGES / f"phone-{scheme}.png")
        page.click("#stop")
        page.clock.resume()
        page.wait_for_selector("#phone-tests li")
        page.screenshot(path=IMAGES / "phone-tests.png")
