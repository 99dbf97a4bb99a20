"""The phone page with its analysis: its size, and the CPU that its reports take in Chromium."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.scorecard import Row, at_most, chosen, report
from scripts import make_site
from simulations.phone import HURRIED, PHONE, chromium, reported, serving

# Holds the demo still until `paused` is cleared, and again at its end, before the test is stored.
_HOLDING = """{
  const wait = setTimeout;
  window.paused = true;
  setTimeout = (f, ms) => wait(function go() { paused ? wait(go, 5000) : f(); }, ms);
  Worker = class extends Worker {
    constructor(...given) {
      super(...given);
      this.addEventListener("message", () => console.log("started"), { once: true });
    }
  };
  addEventListener("DOMContentLoaded", async () => {
    const { prototype } = (await import("./js/take.js")).Take;
    const { save } = prototype;
    prototype.save = async function () {
      paused = true;
      console.log("ended");
      await new Promise((resolve) => setTimeout(resolve));
      return save.call(this);
    };
  });
}"""


def size(site: Path) -> Iterator[Row]:
    """What a phone fetches, from a host that compresses nothing"""
    sizes = {path: path.stat().st_size / 1e6 for path in site.rglob("*") if path.is_file()}
    runtime = sum(mb for path, mb in sizes.items() if path.parent.name == "runtime")
    yield at_most("At the first visit", sum(sizes.values()), 13, "MB", 1)
    yield Row("For each later release", f"{sum(sizes.values()) - runtime:.1f} MB")


def cpu(site: Path) -> Iterator[Row]:
    """CPU time of all of Chromium's processes, at phone size"""
    with chromium() as browser, serving(site) as url:
        session = browser.new_browser_cdp_session()

        def used() -> float:
            processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
            return sum(process["cpuTime"] for process in processes)

        page = browser.new_page(**PHONE)
        page.set_default_timeout(120_000)
        page.add_init_script(HURRIED + _HOLDING)
        page.goto(url)
        before = used()
        with page.expect_console_message(lambda message: message.text == "started"):
            page.click("#demo")
        yield Row("To fetch, check and start the analysis", f"{used() - before:.1f} s")
        with page.expect_console_message(lambda message: message.text == "ended"):
            page.evaluate("paused = false")
        before = used()
        page.evaluate("paused = false")
        reported(page)
        page.frame_locator("#report-frame").locator("footer").wait_for()
        yield at_most("From the end of the demo's test to its report", used() - before, 3, "s", 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(report(chosen(size, cpu), make_site.build(Path(folder) / "site")))
