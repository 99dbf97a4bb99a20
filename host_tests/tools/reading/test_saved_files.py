"""Every file in ../shared/data/saved_files gives the value that its index states."""

import csv
import json
from functools import cache, reduce

import pytest
from click.testing import CliRunner

from host_tests.conftest import SHARED_DATA
from vo2mask.cli import cli

FOLDER = SHARED_DATA / "saved_files"
INDEX = FOLDER / "index.csv"
ROWS = list(csv.DictReader(INDEX.read_text().splitlines())) if INDEX.exists() else []


@cache
def printed(command, file):
    words = [str(FOLDER / file) if word == "FILE" else word for word in command.split()]
    result = CliRunner().invoke(cli, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}:{row['json_key']}")
def test_saved_file(row):
    result, right = printed(row["command"], row["file"]), row["right_value"]
    found = reduce(dict.get, row["json_key"].split("."), result)
    if row["json_key"] == "warnings":
        assert right in [warning["code"] for warning in found]
    elif right == "null":
        assert found is None
    else:
        assert found == pytest.approx(float(right), abs=float(row["tolerance"]))
