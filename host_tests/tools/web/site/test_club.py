"""A coach's day with no network, and a runtime that is kept, missing or broken."""

import gzip
import zipfile

import pytest
from playwright.sync_api import expect

from host_tests.tools.reading.samples import BREATHS
from host_tests.tools.web.test_athletes import store
from scripts import make_web
from simulations.emulation import boot, stored_tests
from simulations.phone import READY, RUNNING, add_athlete, downloaded, reported, save
from vo2mask.emulator.rider import Rider

KEPT = """async () => {
  const name = (await caches.keys()).find((name) => name.startsWith("vo2mask-runtime"));
  const wanted = (await (await fetch("runtime.json")).json()).length;
  while ((await (await caches.open(name)).keys()).length < wanted);
  await navigator.serviceWorker.ready;
}"""


def first_visit(page, url):
    page.goto(url)
    page.wait_for_selector("#runtime-text:text-matches('[0-9.]+ of 1[0-9.]+ MB')")
    page.evaluate(KEPT)
    expect(page.locator("#runtime")).to_be_hidden()


def test_two_athletes_get_their_own_reports_offline(page, url, site, connect, desktop, tmp_path):
    store(page, url, "1", "1-guided")
    first_visit(page, url)
    site.rename(site.with_name("gone"))
    page.context.set_offline(True)
    rider = Rider()
    bridge = connect(lambda: boot(rider.rig()))
    report = page.frame_locator("#report-frame")
    athletes = {"Ben": (80, 31, "male"), "Åsa <i>": (61, 58, "female")}
    for name, (mass, age, sex) in athletes.items():
        rider.presses, rider._capacity = False, 3300 if sex == "male" else 1700
        page.click("#tab-live")
        bridge.until(READY)
        page.select_option("#wearer", label="New athlete…")
        add_athlete(page, name, mass, age, sex)
        expect(page.locator("#wearer-facts")).to_contain_text(f"{mass} kg")
        page.click("#start-guided")
        if name == "Ben":
            bridge.press("upper")
        bridge.until(f"#plan-wearer:text-is('{name}: {sex.title()}, age {age}, {mass} kg')")
        page.click("#skip")
        bridge.until("#step:text('Room air')", step_s=2)
        rider.presses = True
        for step in ("Warm-up", "Ramp", "Cool down", "Mask off"):
            bridge.until(f"#step:text-is('{step}')", step_s=3)
        bridge.until("#tests, #report >> visible=true")
        reported(page)
        expect(report.locator("h1")).to_contain_text(name)
        expect(report.locator("header")).to_contain_text(f"{age} years · {mass}.0 kg")
        assert downloaded(page, "#save-report", tmp_path).name.startswith(name[:3])
        shown = report.locator("main").inner_text()
        page.click("#close-report")
        summary = desktop(save(page, tmp_path))
        likely = f"{summary['vo2max_likely_ml_kg_min']:.1f}"
        assert summary["athlete"] == name and likely in shown
        assert summary["vo2max_likely_ml_min"] == pytest.approx(rider._capacity, rel=0.15)
        expect(page.locator("#phone-tests .headline b").first).to_have_text(likely)
        expect(page.locator(".word").first).to_have_text("rough")

    page.click("#tab-athletes")
    page.click("#athlete-list li:has-text('Ben') :text('Progress')")
    reported(page)
    expect(report.locator("h1")).to_contain_text("Ben")
    expect(report.locator("main")).not_to_contain_text("Åsa")
    page.click("#tab-tests")
    expect(page.locator("#phone-tests > li")).to_have_count(4)
    expect(page.locator("#phone-tests")).to_contain_text("50.0 mL/kg/min")
    with zipfile.ZipFile(save(page, tmp_path, row=3)) as archive:
        assert archive.read("pressure.csv").endswith(b",10100,2.50000\n")
    bridge.call(bridge.rig.board.power_off)
    on_mask = b"".join(bridge.call(stored_tests, bridge.rig).values())
    assert b'"female"' in on_mask and b'Ben"' not in on_mask + b"".join(bridge.sent)


def test_a_release_brings_our_python_and_keeps_the_runtime(page, url, site):
    first_visit(page, url)
    (site / "runtime").rename(site.with_name("gone"))
    with zipfile.ZipFile(site / "vo2mask.zip", "a") as ours, pytest.warns(match="Duplicate"):
        ours.writestr("vo2mask/_board/firmware/__init__.py", 'VERSION = "9.9.9"')
    make_web.write_scripts(site)
    page.reload()
    with page.expect_navigation():
        page.click("#update")
    page.set_input_files("#file", BREATHS)
    expect(page.frame_locator("#report-frame").locator("footer")).to_contain_text("9.9.9")


def tamper(site):
    next(site.glob("runtime/libraries*")).write_bytes(gzip.compress(b"something else"))


@pytest.mark.parametrize(
    "damage, why",
    [
        (tamper, "is not the file that this page expects"),
        (lambda site: next(site.glob("runtime/*wasm*")).unlink(), "This site lacks runtime/"),
        (lambda site: (site / "vo2mask.zip").write_bytes(b""), "It stopped with"),
    ],
    ids=["tampered", "missing", "crashing"],
)
def test_a_broken_runtime_leaves_the_test_alone(page, site, connect, damage, why, tmp_path):
    damage(site)
    bridge = connect(lambda: boot(Rider().rig()))
    page.click("#start")
    bridge.until(RUNNING)
    bridge.run(4)
    expect(page.locator("#no-analysis")).to_contain_text(why)
    bridge.run(4)
    expect(page.locator("#error")).to_be_hidden(timeout=1)
    page.click("#stop")
    bridge.until("#phone-tests > li")
    expect(page.locator("#no-analysis")).to_be_visible()
    with zipfile.ZipFile(save(page, tmp_path)) as archive:
        assert archive.read("pressure.csv").count(b"\n") > 80


def test_a_start_that_killed_the_page_is_not_repeated_during_a_test(page, url, connect):
    workers = []
    page.goto(url + "icon-192.png")
    page.evaluate("localStorage.setItem('vo2mask-analysis-starting', 'yes')")
    page.on("worker", lambda worker: workers.append(worker))
    bridge = connect(lambda: boot(Rider().rig()))
    page.evaluate(KEPT)
    page.click("#start")
    bridge.until(RUNNING)
    bridge.run(4)
    page.click("#stop")
    bridge.until("#no-analysis:text('lack of memory')")
    assert workers == []
    page.set_input_files("#file", BREATHS)
    expect(page.locator("#save-report")).to_be_visible()
    assert page.evaluate("localStorage.getItem('vo2mask-analysis-starting')") is None
