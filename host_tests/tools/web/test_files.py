"""The page's files and `vo2mask web`, without a browser."""

import http.client
import json
import re
import subprocess
import sys
import zipfile
from io import BytesIO

import pytest
from click.testing import CliRunner
from PIL import Image

from host_tests.tools.reading.samples import BREATHS, FORMAT_1, copy_of
from scripts import make_site, make_web, phone_runtime
from simulations import synthetic
from simulations.phone import serving
from vo2mask import phone
from vo2mask.cli import cli
from vo2mask.cli.web import PAGE, make_server


def web(*words):
    return CliRunner().invoke(cli, ["web", *map(str, words)], catch_exceptions=False)


def test_the_generated_files_are_current():
    remedy = "run: python -m scripts.make_web"
    assert (PAGE / "js" / "protocol.js").read_text() == make_web.protocol_js(), remedy
    assert (PAGE / "release.js").read_text() == make_web.release_js(), remedy


def test_the_icons_are_as_the_manifest_says():
    icons = json.loads((PAGE / "manifest.webmanifest").read_text())["icons"]
    sizes = ["{}x{}".format(*Image.open(PAGE / icon["src"]).size) for icon in icons]
    assert sizes == [icon["sizes"] for icon in icons] == ["192x192", "512x512"]


def test_it_serves_only_the_page():
    def get(path):
        connection = http.client.HTTPConnection(url.split("/")[2])
        connection.request("GET", path)
        with connection.getresponse() as response:
            return response.status, response.headers.get_content_type()

    with serving(PAGE) as url:
        assert get("/") == (200, "text/html")
        assert get("/js/main.js") == (200, "text/javascript")
        assert get("/../writer.py")[0] == 404


def test_it_keeps_to_loopback_and_names_a_taken_port():
    with make_server(0) as server:
        assert server.socket.getsockname()[0] == "127.0.0.1"
        run = web("--port", server.server_port)
    assert run.exit_code == 2 and "--port" in run.stderr


def test_it_copies_the_page_but_never_over_other_files(tmp_path):
    assert web("--out", tmp_path).exit_code == 0
    assert (tmp_path / "js" / "main.js").read_bytes() == (PAGE / "js" / "main.js").read_bytes()
    again = web("--out", tmp_path)
    assert again.exit_code == 2 and "not empty" in again.stderr


def test_it_takes_a_built_site_and_no_other_folder(tmp_path):
    site = copy_of(PAGE, tmp_path, "site")
    (site / "vo2mask.zip").write_bytes(b"built")
    assert web("--site", site, "--out", tmp_path / "copy").exit_code == 0
    assert (tmp_path / "copy" / "vo2mask.zip").read_bytes() == b"built"
    wrong = web("--site", tmp_path)
    assert wrong.exit_code == 2 and "make site" in wrong.stderr


def test_a_runtime_with_another_hash_is_refused(tmp_path):
    (tmp_path / "pyodide.tgz").write_bytes(b"something else")
    with pytest.raises(SystemExit, match="not the pinned"):
        phone_runtime.unpack_pyodide(tmp_path / "pyodide.tgz", tmp_path)


def test_two_athletes_files_are_never_one_progress_page(tmp_path):
    for name in ("Zoe", "Ben"):
        meta = copy_of(FORMAT_1, tmp_path / "picked", name) / "meta.json"
        meta.write_text(json.dumps(json.loads(meta.read_text()) | {"athlete": name}))
    request = {"inputs": [{"folder": str(tmp_path / "picked"), "options": {}}]}
    reply = json.loads(phone.answer(json.dumps(request)))
    assert json.loads(reply["summary"])["athlete"] == "Ben"
    assert reply["refused"][0].startswith("Only the tests of Ben are shown.")


def test_the_sites_python_makes_its_pages_with_only_the_pinned_libraries(tmp_path):
    zipfile.ZipFile(BytesIO(make_site.python_zip())).extractall(tmp_path)
    (tmp_path / "table").mkdir()
    (tmp_path / "table" / "ramp.csv").write_bytes(BREATHS.read_bytes())
    inputs = [{"folder": str(folder), "options": {}} for folder in (FORMAT_1, tmp_path / "table")]
    script = f"""
import json, sys
before = set(sys.modules)
from vo2mask import phone
for inputs in ({inputs[:1]}, {inputs}):
    reply = json.loads(phone.answer(json.dumps(dict(inputs=inputs))))
    assert "</html>" in reply["html"] and not reply["refused"], reply["refused"]
assert phone.__file__.startswith({str(tmp_path)!r})
print(*{{name.partition(".")[0] for name in set(sys.modules) - before}})
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    pinned = re.findall(r"^(\w+)==", phone_runtime.WHEELS.read_text(), re.M)
    assert set(run.stdout.split()) - sys.stdlib_module_names - set(pinned) == {"vo2mask"}


def test_a_recordings_report_waits_for_no_code_once_the_worker_is_warm(tmp_path):
    synthetic.write(synthetic.record(synthetic.steady(30, 2, 2000, seconds=90))[0], tmp_path)
    request = json.dumps({"inputs": [{"folder": str(tmp_path), "options": {}}]})
    script = f"""
import json, sys
from vo2mask import phone
phone.warm_up()
before = set(sys.modules)
reply = json.loads(phone.answer({request!r}))
assert json.loads(reply["summary"])["vo2max_ml_min"]
print(*(name for name in set(sys.modules) - before if name.startswith(("vo2mask", "numpy"))))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout.split() == []
