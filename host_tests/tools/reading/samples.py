"""Small files for the reader's tests."""

import shutil
from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
FORMAT_1 = FIXTURES / "recording_format_1"
PROTOTYPE = FIXTURES / "recording_prototype"
BREATHS = FIXTURES / "breaths_format_1.csv"


def copy_of(source, tmp_path, name="test"):
    return Path(shutil.copytree(source, tmp_path / name))


def written(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def codes(result):
    return [notice.code for notice in result.warnings]


def assert_same_arrays(found, expected):
    for name, value in vars(expected).items():
        if isinstance(value, np.ndarray):
            np.testing.assert_allclose(getattr(found, name), value, err_msg=name)
        elif name in ("pressure", "gas", "extras"):
            assert_same_arrays(getattr(found, name), value)
