"""The page in Chromium: alone, and connected to the emulated firmware."""

import asyncio
import base64
import json
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from simulations.emulation import boot, stored_tests
from simulations.phone import HURRIED, RUNNING, save
from vo2mask.analysis import analyze
from vo2mask.cli.web import PAGE
from vo2mask.emulator import protocols, scenarios
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.rig import Rig
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.packets import decode_log
from vo2mask.link.recorder import Recorder
from vo2mask.protocol import framing, wire
from vo2mask.reading import read
from vo2mask.writer import Writer

FIXTURES = Path(__file__).parents[2] / "fixtures"
DEMO_LOG = base64.b64decode(json.loads((PAGE / "demo.json").read_text())["log"])
RESET = """
import asyncio, machine
async def reset(machine): machine.reset()
result = not asyncio.create_task(reset(machine))
"""


def files(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode("latin-1") for name in archive.namelist()}


def times_ms(text):
    return [int(row.split(",")[1]) for row in text.splitlines()[1:]]


def stamps(log, channel=wire.FAST):
    return [sample.timestamp_ms for sample in decode_log(log).samples if sample.channel == channel]


def stored(bridge):
    bridge.call(bridge.rig.board.power_off)
    return bridge.call(stored_tests, bridge.rig)


def test_a_rough_test_analyses_as_the_loggers_recording_does(page, connect, tmp_path):
    """Through lost packets, a dropout and a reload, while the logger records over USB."""
    wearer = Wearer(protocols.steady(50, rate=30, ve_l_min=60), start_s=38, flaws=IDEAL)
    bridge = connect(lambda: boot(scenarios.equipped(wearer)))
    rig, shown = bridge.rig, []
    page.click("#start")
    bridge.until(RUNNING)
    with Writer(tmp_path / "logger") as writer:
        logger = bridge.spawn(Recorder(rig.usb(), writer, print, shown.append).run())
        bridge.call(rig.wait, out_of_range(rig, 3))
        bridge.until("[data-status=reconnecting]")
        bridge.until(RUNNING)
        bridge.run(5)
        bridge.reload()
        page.click("#connect")
        bridge.until(RUNNING)
        bridge.run(max(4, 85 - rig.loop.time()))
        live, extra = (last(shown, channel) for channel in (wire.LIVE, wire.EXTRA))
        bridge.run(0.01)
        figures = [float(page.inner_text(f"#{name}")) for name in ("vo2", "ve", "rate", "heart")]
        assert figures == pytest.approx([live[0] / 72, live[2], live[3], extra[2]], 0.02, 0.5)
        assert page.get_attribute(".trace.vo2", "d").count("L") >= 1
        rig.radio.drop_rate = 0.1
        page.click("#stop")
        rig.loop.call_soon(logger.cancel)
        bridge.until("#phone-tests > li")
        bridge.call(rig.wait, logger)
    path = save(page, tmp_path)
    ours, theirs = (analyze(read(each)[0]) for each in (path, writer.folder))
    assert ours.peak.vo2_ml_min == pytest.approx(theirs.peak.vo2_ml_min, rel=0.001)
    assert ours.source.started == pytest.approx(theirs.source.started, abs=1)
    assert json.loads(files(path)["meta.json"]) | {"o2_gain": 0} == writer.meta | {"o2_gain": 0}
    ((name, log),) = stored(bridge).items()
    assert times_ms(files(path)["pressure.csv"]) == stamps(log) and name.endswith(".new")
    expect(page.locator(".note")).to_have_count(0)
    highest = float(page.inner_text("#phone-tests .headline b"))
    assert highest == pytest.approx(ours.peak.vo2_ml_min / 72, 0.1)
    expect(page.locator("#phone-tests .trace.vo2")).to_have_attribute("d", re.compile("L"))


async def out_of_range(rig, seconds):
    rig.radio.set_in_range(False)
    await asyncio.sleep(seconds)
    rig.radio.set_in_range(True)


def last(samples, channel):
    return next(sample.values for sample in reversed(samples) if sample.channel == channel)


def test_mass_and_stored_tests_wait_for_the_button(page, connect, tmp_path):
    head = decode_log(DEMO_LOG).meta | {"mask_id": "<img src=x>/../", "boot": 1}
    start = DEMO_LOG.index(bytes([framing.CHUNK_MARK, framing.SAMPLES]))
    damaged = b"".join(framing.json_parts(head)) + DEMO_LOG[start:][:900]

    def make_rig():
        rig = Rig()
        rig.write_files({"tests/00007-00000ab.new": damaged})
        return boot(rig)

    bridge = connect(make_rig)
    page.click("#tab-settings")
    bridge.press("upper")
    bridge.until("#save-settings:enabled")
    page.fill("#mass_kg", "3")
    page.click("#save-settings")
    expect(page.locator("#error")).to_contain_text("body mass as a number from")
    page.fill("#mass_kg", "68,5")
    page.click("#save-settings")
    bridge.until("#saved")
    page.click("#tab-tests")
    page.click("#list")
    bridge.until("#fetch-new:enabled")

    page.evaluate("() => { window.put = IDBObjectStore.prototype.put; }")
    page.evaluate("() => { IDBObjectStore.prototype.put = () => { throw Error(); }; }")
    page.click("#fetch-new")
    bridge.until("#error:text('storage failed')")
    listing = "import os\nresult = os.listdir('/tests')"
    assert bridge.call(bridge.rig.wait, bridge.rig.peek(listing)) == ["00007-00000ab.new"]
    page.evaluate("() => { IDBObjectStore.prototype.put = window.put; }")
    page.click("#fetch-new")
    bridge.until("#mask-tests :text('fetched')")

    for text in ("Date unknown", "<img src=x>", "damaged", "without warning"):
        expect(page.locator("#phone-tests")).to_contain_text(text)
    path = save(page, tmp_path)
    assert path.name == "undated-imgsrcx-test1.zip"
    assert times_ms(files(path)["gas.csv"]) == stamps(damaged, wire.SLOW)
    assert files(path)["damaged.log"].encode("latin-1") == damaged
    assert list(stored(bridge)) == ["00007-00000ab.got"]
    assert json.loads(bridge.call(bridge.rig.read_files, "/")["settings.json"])["mass_kg"] == 68.5


def test_a_test_begun_on_the_mask_is_one_recording_across_a_reset(page, connect, tmp_path):
    bridge = connect(lambda: boot(Rig()))
    bridge.call(bridge.rig.wait, bridge.rig.press("lower", 2))
    bridge.until(RUNNING)
    bridge.run(4)
    bridge.call(bridge.rig.wait, bridge.rig.peek(RESET))
    bridge.until("[data-status=reconnecting]")
    expect(page.locator("#ve")).to_have_text("–")
    bridge.until(RUNNING)
    bridge.run(3)
    page.click("#stop")
    bridge.press("upper")
    bridge.until("#phone-tests :text('restarted')")
    expect(page.locator("#phone-tests > li")).to_have_count(1)
    recording = read(save(page, tmp_path))[0]
    logged = sum(len(stamps(log)) for log in stored(bridge).values())
    assert recording.pressure.time_s.size > logged  # it heard what the reset cut from the log
    assert 1 < np.diff(recording.pressure.time_s).max() < 15


def test_a_power_cut_loses_nothing_that_the_phone_heard(page, connect, tmp_path):
    bridge = connect(lambda: boot(Rig()))
    page.click("#start")
    bridge.until(RUNNING)
    bridge.run(9)
    (log,) = stored(bridge).values()
    bridge.until("[data-status=reconnecting]")
    page.click("#tab-tests")
    expect(page.locator(".note")).to_contain_text("Not finished")
    heard = times_ms(files(save(page, tmp_path))["pressure.csv"])
    bridge.call(boot, bridge.rig)
    bridge.press("upper")
    bridge.until(".note:text('without warning')")
    whole = times_ms(files(save(page, tmp_path))["pressure.csv"])
    assert whole == list(range(stamps(log)[0], heard[-1] + 1, 100)) and heard[-1] > stamps(log)[-1]


def test_with_the_masks_storage_full_the_phone_records_alone(page, connect, tmp_path):
    def make_rig():
        rig = Rig()
        rig.write_files({"tests/32767-0000001.new": b""})  # no test number is left
        return boot(rig)

    bridge = connect(make_rig)
    page.click("#start")
    bridge.until(RUNNING)
    bridge.run(6)
    bridge.until("#warnings :text('Only this phone records')")
    page.click("#stop")
    bridge.until("#phone-tests > li")
    times = times_ms(files(save(page, tmp_path))["pressure.csv"])
    assert len(times) >= 60 and set(np.diff(times)) == {100}


def test_the_demo_is_marked_and_saves_what_the_logger_would(page, url, tmp_path):
    page.add_init_script(HURRIED)
    page.add_init_script(
        "locks = []; navigator.wakeLock.request = async () =>"
        " locks[locks.push({ release() { this.released = true; } }) - 1];"
    )
    page.goto(url)
    page.click("#demo")
    expect(page.locator("#made-up")).to_contain_text("Demo")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    expect(page.locator("#phone-tests .tag")).to_have_text("Demo", timeout=30_000)
    assert page.evaluate("locks.map((lock) => lock.released)") == [True]
    path = save(page, tmp_path)
    log = decode_log(DEMO_LOG)
    with Writer(tmp_path / "logger") as writer:
        run = writer.begin(log.meta, None)
        for sample in log.samples:
            writer.add(run, sample)
    for name in ("pressure.csv", "gas.csv", "extras.csv", "guide.csv"):
        ours, theirs = files(path)[name], (writer.folder / name).read_text()
        assert ours.split()[0] == theirs.split()[0]
        tables = (np.genfromtxt(text.split()[1:], delimiter=",") for text in (ours, theirs))
        np.testing.assert_allclose(*tables, rtol=0, atol=1.1e-5)  # ties round differently
    assert {"demo", "emulated"} <= {notice.code for notice in analyze(read(path)[0]).warnings}
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#no-tests")).to_be_visible()


def test_damaged_logs_decode_as_on_the_desktop(page, url):
    draw, logs = random.Random(0), [(FIXTURES / "log-1.bin").read_bytes()]
    for _ in range(40):
        log = bytearray(DEMO_LOG[draw.choice((0, 300)) : draw.randrange(2000)])
        for _ in range(draw.randrange(4)):
            at = draw.randrange(len(log) + 1)
            log[at : at + draw.randrange(3)] = draw.choice((b"\xa5", b"", draw.randbytes(2)))
        logs.append(bytes(log))
    page.goto(url)
    found = page.evaluate(
        """async (logs) => {
          const { decodeLog } = await import("./js/packets.js");
          return logs.map((text) => decodeLog(Uint8Array.from(text.split(" ").filter(Boolean))))
            .map((log) => [log.closed, log.damagedBytes, log.samples.map((s) => s.ms).join()]);
        }""",
        [" ".join(map(str, log)) for log in logs],
    )
    assert found == [
        [log.closed, log.damaged_bytes, ",".join(str(s.timestamp_ms) for s in log.samples)]
        for log in map(decode_log, logs)
    ]


def test_it_works_offline_and_an_update_keeps_version_1_tests(page, url, site, tmp_path):
    page.goto(url + "icon-192.png")
    page.evaluate((FIXTURES / "phone-store-1.js").read_text())
    page.goto(url)
    page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    (site / "index.html").write_text((PAGE / "index.html").read_text().replace("Try the", "New"))
    page.reload()
    expect(page.locator("#demo")).to_have_text("Try the demo")
    (site / "release.js").write_text((PAGE / "release.js").read_text().replace('t": "', 't": "2'))
    page.reload()
    page.click("#update")
    expect(page.locator("#demo")).to_have_text("New demo")
    site.rename(site.with_name("gone"))
    page.context.set_offline(True)
    page.reload()
    page.click("#tab-tests")
    saved = files(save(page, tmp_path))
    assert saved["pressure.csv"].split()[1:] == ["2026-05-28T17:56:40.100-02:30,10100,2.50000"]
    assert json.loads(saved["meta.json"])["emulated"] is False
    assert len(page.evaluate("caches.keys()")) == 1


def test_a_browser_without_bluetooth_is_told_what_to_use(page, url):
    page.goto(url)
    expect(page.locator("#connect")).to_be_visible()
    expect(page.locator("#unsupported")).to_be_hidden()
    page.add_init_script("delete Navigator.prototype.bluetooth")
    page.reload()
    expect(page.locator("#unsupported")).to_contain_text("Bluefy")
    expect(page.locator("#unsupported")).to_be_visible()
    expect(page.locator("#connect")).to_be_hidden()
