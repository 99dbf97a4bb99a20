"""The page's report is the desktop's: for the demo, for files, and after the coach's changes."""

import json
import shutil

import pytest
from playwright.sync_api import expect

from host_tests.tools.reading import test_carts as carts
from host_tests.tools.reading.samples import FIXTURES, written
from simulations.phone import HURRIED, downloaded, reported, save
from vo2mask.analysis import analyze
from vo2mask.reading import read
from vo2mask.report import report_html

REAL_FILES = (
    "cart_tests/original/whippr_ramp.xlsx",
    "cart_tests/original/parvo_step_ramp.CSV",
    "cart_tests/original/gasexchanger_a.txt",
    "cart_tests/original/thresholds_app_001.json",
    "cart_tests/spiro_gxt.csv",
    "saved_files/native_format_wrong_message/zan_ramp",
    "saved_files/native_format_wrong_message/cortex_patient.xml",
    "saved_files/columns_dropped_silently/parvo_workr_mmss.xlsx",
    "saved_files/device_column_names/vyntus_swedish.txt",
    "saved_files/device_column_names/goldencheetah.vo2",
)


def flat(value, path=""):
    if not isinstance(value, dict | list) or not value:
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, item in items for k, v in flat(item, f"{path}/{key}").items()}


def assert_same(page, expected, folder):
    """To nine digits, since the two builds of NumPy round sums differently."""
    reported(page)
    expect(page.locator("#report-notes li")).to_have_count(0, timeout=1)
    found = json.loads(downloaded(page, "#save-summary", folder).read_text())
    assert flat(found) == {
        key: pytest.approx(value, rel=1e-9, abs=1e-9) if isinstance(value, float) else value
        for key, value in flat(expected).items()
    }
    assert found["breaths"] > 0


def adjust(page, **fields):
    page.click("#adjust summary")
    for name, text in fields.items():
        field = page.locator(f"#adjust [name={name}]")
        field.select_option(text) if name == "sex" else field.fill(text)
    page.click("#apply")
    reported(page)


def test_the_demo_ends_in_the_desktops_report_which_follows_the_coach(
    page, url, desktop, tmp_path
):
    page.add_init_script(HURRIED)
    page.add_init_script("navigator.canShare = () => true;")
    page.add_init_script("navigator.share = async ({ files }) => { shared = files[0].name; };")
    page.goto(url)
    page.click("#demo")
    reported(page)
    html = downloaded(page, "#save-report", tmp_path)
    page.click("#share-report")
    assert page.evaluate("shared") == html.name
    frame = page.frame_locator("#report-frame")
    assert frame.locator("img").evaluate_all("all => all.map(img => img.naturalWidth > 0)")[0]
    height = frame.locator("html").evaluate("html => html.scrollHeight")
    page.wait_for_function(
        "(px) => document.querySelector('iframe').offsetHeight >= px", arg=height
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    page.click("#close-report")
    path = save(page, tmp_path)
    assert html.read_text(encoding="utf-8") == report_html(analyze(read(path)[0]))
    plain = desktop(path)
    expect(page.locator("#phone-tests .headline b")).to_have_text(
        f"{plain['vo2max_likely_ml_kg_min']:.1f}"
    )
    expect(page.locator(".word")).to_have_text(plain["verdict_word"])
    page.click("#phone-tests button:text('Report')")
    assert_same(page, plain, tmp_path)

    adjust(page, vt1_ml_min="2900", vt2_ml_min="1900")
    expect(page.locator("#report-notes")).to_have_text("VT1 must lie below VT2.")
    page.click("#adjust summary")
    typed = {"vt1_ml_min": "1,5 L/min", "vt2_ml_min": "2200", "start_s": "5:00", "end_s": "17:00"}
    adjust(page, mass_kg="80", age_years="55", sex="female", **typed)
    options = "--mass 80 --age 55 --sex female --vt1 1500 --vt2 2200 --start 5:00 --end 17:00"
    changed = desktop(path, *options.split())
    assert changed["vt1_vo2_ml_min"] == 1500 and changed["vo2max_ml_min"] < plain["vo2max_ml_min"]
    assert_same(page, changed, tmp_path)
    page.reload()
    page.click("#tab-tests")
    page.click("#phone-tests button:text('Report')")
    assert_same(page, changed, tmp_path)


def test_a_file_of_each_format_gives_the_desktops_json(page, url, desktop, tmp_path):
    rows = [("time_s", "vo2_ml_min"), *((int(t), 500 + 4 * int(t)) for t in carts.TIME_S)]
    contents = {
        "cosmed.xlsx": carts.xlsx_of(carts.cosmed()),
        "cosmed.xls": carts.xls_of(carts.cosmed()),
        "old.xls": carts.biff2_of(carts.cortex()),
        "cortex.xml": carts.xml_of(carts.cortex()),
        "Åsa's test.txt": carts.text_of(carts.cortex(), "\t"),
        "semicolons.csv": carts.text_of(carts.cosmed()),
        "list.json": json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]]),
        "zan": carts.zan(),
    }
    paths = [written(tmp_path, content, name) for name, content in contents.items()]
    paths.append(FIXTURES / "breaths_format_1.csv")
    page.goto(url)
    for path in paths:
        page.set_input_files("#file", path)
        assert_same(page, desktop(path), tmp_path)

    page.set_input_files("#file", paths[:2])
    reported(page)
    assert downloaded(page, "#save-report", tmp_path).name == "vo2mask-progress.html"


def test_real_exports_and_recordings_give_the_desktops_json(
    page, url, desktop, shared_data, tmp_path
):
    folders = ("mask_recordings/ramp_altitude", "flawed_masks/leak_bike")
    zips = [
        tmp_path / shutil.make_archive(tmp_path / str(at), "zip", shared_data / folder)
        for at, folder in enumerate(folders)
    ]
    page.goto(url)
    for path in (*zips, *(shared_data / name for name in REAL_FILES)):
        page.set_input_files("#file", path)
        assert_same(page, desktop(path), tmp_path)


def test_a_refused_file_gets_the_desktops_message(page, url, desktop, tmp_path):
    table = "time_s,Sauerstoff\n" + "".join(f"{t},{1 + t / 300}\n" for t in range(5, 600, 5))
    paths = [
        written(tmp_path, b"", "empty.csv"),
        written(tmp_path, b"PK\x03\x04 cut short", "<img src=x>.zip"),
        written(tmp_path, b"", "huge.csv"),
        written(tmp_path, table, "unnamed.csv"),
    ]
    with paths[2].open("wb") as file:
        file.truncate(3 << 30)
    page.goto(url)
    for path in paths:
        page.set_input_files("#file", path)
        reported(page)
        assert f"Error: {page.text_content('#report-notes li')}\n" == desktop(path)
        expect(page.locator("#report-frame")).to_be_hidden()
    adjust(page, columns="vo2_l_min=Sauerstoff", athlete="<b>Zoë</b>")
    options = ("--column", "vo2_l_min=Sauerstoff", "--name", "<b>Zoë</b>")
    assert_same(page, desktop(paths[-1], *options), tmp_path)
    expect(page.frame_locator("#report-frame").locator("h1")).to_contain_text("<b>Zoë</b>")
