"""The page's files and `vo2mask web`, without a browser."""

import http.client
import json

from click.testing import CliRunner
from PIL import Image

from scripts import make_web
from simulations.phone import serving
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
