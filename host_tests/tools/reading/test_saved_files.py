"""Every file in ../shared/data/saved_files and owners_files gives the value in its index."""

import csv
import json
from functools import cache, reduce

import pytest
from click.testing import CliRunner

from host_tests.conftest import SHARED_DATA
from vo2mask.cli import cli

ROWS = [
    row | {"file": f"{index.parent.name}/{row['file']}"}
    for index in (SHARED_DATA / name / "index.csv" for name in ("saved_files", "owners_files"))
    if index.exists()
    for row in csv.DictReader(index.read_text().splitlines())
]
ABSENT = pytest.param(
    {"file": "", "json_key": ""}, marks=pytest.mark.skip(reason="../shared/data is absent")
)


@cache
def printed(command, file):
    words = [str(SHARED_DATA / file) if word == "FILE" else word for word in command.split()]
    result = CliRunner().invoke(cli, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    "row", ROWS or [ABSENT], ids=lambda row: f"{row['file']}:{row['json_key']}"
)
def test_saved_file(row):
    result, right = printed(row["command"], row["file"]), row["right_value"]
    found = reduce(dict.get, row["json_key"].split("."), result)
    if row["json_key"] == "warnings":
        assert right in [warning["code"] for warning in found]
    elif right == "null":
        assert found is None
    else:
        assert found == pytest.approx(float(right), abs=float(row["tolerance"]))
