"""The site that `make site` built: its size, and the CPU that its reports take in Chromium."""

import sys
from collections.abc import Iterator

from benchmarks.scorecard import Row, at_most, report
from scripts.make_site import SITE
from simulations.phone import HURRIED, PHONE, chromium, reported, serving

# Holds the demo still, and says so, once the analysis has started and again at the last step. A
# hurried step is shorter than the time between Playwright's looks, which would miss it.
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
  addEventListener("DOMContentLoaded", () => {
    const step = document.getElementById("step");
    new MutationObserver((changes, observer) => {
      if (step.textContent !== "Mask off") return;
      observer.disconnect();
      paused = true;
      console.log("last step");
    }).observe(step, { childList: true });
  });
}"""


def size() -> Iterator[Row]:
    """What a phone fetches, from a host that compresses nothing"""
    sizes = {path: path.stat().st_size / 1e6 for path in SITE.rglob("*") if path.is_file()}
    runtime = sum(mb for path, mb in sizes.items() if path.parent.name == "runtime")
    yield at_most("At the first visit", sum(sizes.values()), 13, "MB", 1)
    yield Row("For each later release", f"{sum(sizes.values()) - runtime:.1f} MB")


def cpu() -> Iterator[Row]:
    """CPU time of all of Chromium's processes, at phone size"""
    with chromium() as browser, serving(SITE) as url:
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
        with page.expect_console_message(lambda message: message.text == "last step"):
            page.evaluate("paused = false")
        before = used()  # the last step is counted too, so this errs high
        page.evaluate("paused = false")
        reported(page)
        page.frame_locator("#report-frame").locator("footer").wait_for()
        yield at_most("From the end of the demo's test to its report", used() - before, 3, "s", 1)


if __name__ == "__main__":
    sys.exit(report([size, cpu]))
