"""These tests run the site that `make site` builds, with its Python under Pyodide."""

import json
import shutil

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from scripts import make_site
from vo2mask.cli import cli

expect.set_options(timeout=90_000)  # the analysis may have to start first


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    return make_site.build(tmp_path_factory.mktemp("built") / "site")


@pytest.fixture
def site(built, tmp_path):
    return shutil.copytree(built, tmp_path / "site" / "sub" / "folder")


@pytest.fixture
def time_zone():
    """This computer's, as the desktop's reports have it."""


@pytest.fixture
def desktop(monkeypatch):
    """What `vo2mask analyze --json` gives in the file's folder: an object, or its message."""

    def analyze(path, *options):
        monkeypatch.chdir(path.parent)
        run = CliRunner().invoke(cli, ["analyze", path.name, "--json", *options])
        return json.loads(run.stdout) if run.exit_code == 0 else run.stderr

    return analyze
