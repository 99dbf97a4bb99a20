import shutil

import pytest

from simulations import phone
from vo2mask.cli.web import PAGE

collect_ignore = ["site"]  # slow, and in need of Node.js: `make test-site` runs those


@pytest.fixture(scope="module")
def browser():
    """By module, because no other event loop can run in this thread beside Playwright's."""
    if not phone.CHROMIUM:
        pytest.skip("needs chromium on PATH")
    with phone.chromium() as browser:
        yield browser


@pytest.fixture
def site(tmp_path):
    return shutil.copytree(PAGE, tmp_path / "site" / "sub" / "folder")


@pytest.fixture
def url(site):
    with phone.serving(site.parents[1]) as root:
        yield root + "sub/folder/"


@pytest.fixture
def time_zone():
    return "America/St_Johns"


@pytest.fixture
def page(browser, url, time_zone):
    """No test may end with a script error, or a request outside the page's folder."""
    context = browser.new_context(**phone.PHONE, timezone_id=time_zone)
    page, problems = context.new_page(), []
    page.on("pageerror", lambda error: problems.append(error.message))
    page.on("dialog", lambda dialog: dialog.accept())
    context.on("request", lambda r: r.url.startswith((url, "blob:")) or problems.append(r.url))
    yield page
    context.close()
    assert problems == []


@pytest.fixture
def connect(page, url):
    bridges = []

    def connect(make_rig):
        bridges.append(phone.Bridge(page, make_rig))
        page.goto(url)
        page.click("#connect")
        bridges[0].until(phone.READY)
        return bridges[0]

    yield connect
    for bridge in bridges:
        bridge.close()
