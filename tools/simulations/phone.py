"""The page in Chromium at phone size, and a bridge from it to an emulated mask."""

import asyncio
import contextlib
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from playwright.sync_api import sync_playwright

from vo2mask.cli.web import make_server
from vo2mask.link.transport import LinkLost
from vo2mask.protocol import wire

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
READY = "#start:enabled"
RUNNING = "#stop:enabled"
HURRIED = "{ const wait = setTimeout; setTimeout = (f, ms) => wait(f, ms / 100); }"
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--enable-features=WebBluetooth",
]
_PATIENCE_S = 120


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)


@contextlib.contextmanager
def serving(folder):
    with make_server(0, folder) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def add_athlete(page, name, mass, age, sex=""):
    """Fills in the form for an athlete, which must be open."""
    for field, text in (("name", name), ("mass", mass), ("age", age)):
        page.fill(f"#athlete-{field}", str(text))
    page.select_option("#athlete-sex", sex)
    page.click("#athlete-save")


def reported(page):
    """Waits until the report's view shows a page, or why there is none."""
    page.wait_for_selector("#report:has(#report-wait[hidden])", timeout=1000 * _PATIENCE_S)


def downloaded(page, selector, folder):
    """Presses a button that saves a file, and returns the file."""
    with page.expect_download() as download:
        page.click(selector)
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def save(page, folder, row=0):
    """Presses Save on a test in the list, and returns the file."""
    return downloaded(page, f"button:text-is('Save .zip') >> nth={row}", folder)


class Bridge:
    """The rig has a thread of its own, since Playwright's event loop occupies this one."""

    def __init__(self, page, make_rig):
        self.page = page
        self._thread = ThreadPoolExecutor(1)
        self.rig = self.call(make_rig)
        self._connector = self.rig.ble()
        self._transport = None
        self._events = []
        self._tasks = []
        self.sent = []  # every command that the page wrote
        self.unknown = set()  # commands that the mask is to refuse, as earlier firmware does
        page.add_init_script(path=Path(__file__).with_name("stand_in.js"))

    def call(self, function, *arguments):
        return self._thread.submit(function, *arguments).result()

    def spawn(self, work):
        self._tasks.append(self.rig.loop.create_task(work))
        return self._tasks[-1]

    def close(self):
        self.call(self.rig.__exit__)
        self._thread.shutdown()

    def run(self, seconds):
        """Passes on what each side has sent, then lets emulated time pass."""
        events, self._events = self._events, []
        for request in self.page.evaluate("standIn", [1000 * self.rig.wall_time(), events]):
            self.spawn(self._serve(*request))
        self.call(self.rig.run, seconds)

    def until(self, selector, step_s=0.25):
        deadline = time.monotonic() + _PATIENCE_S * max(1, 2 * step_s)  # long steps: a long wait
        while not self.page.locator(selector).first.is_visible():
            assert time.monotonic() < deadline, f"no {selector} in {self.page.inner_text('body')}"
            self.run(step_s)

    def press(self, button):
        """The wearer answers the mask's question."""
        self.until("#asking")
        self.run(1)
        self.call(self.rig.wait, self.rig.press(button))

    def reload(self):
        self.call(self.rig.wait, self._serve(0, "disconnect"))
        self.page.reload()

    async def _serve(self, number, action, uuid=None, data=None):
        try:
            if action == "connect":
                self._transport = await self._connector.connect(self._notify)
                self._tasks.append(asyncio.ensure_future(self._watch(self._transport)))
            elif action == "write":
                assert uuid == wire.uuid(wire.COMMAND)
                self.sent.append(bytes(data))
                await self._transport.send(bytes(data) + bytes(data[0] in self.unknown))
            else:
                transport, self._transport = self._transport, None
                await transport.close()
            self._events.append(["answer", number, True])
        except LinkLost:
            self._events.append(["answer", number, False])

    def _notify(self, channel, packet):
        self._events.append(["notify", wire.uuid(channel), list(packet)])

    async def _watch(self, transport):
        await transport.lost.wait()
        if transport is self._transport:
            self._events.append(["dropped"])
