"""Whatever the bytes, the reader gives a sound result or an InputError."""

import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.tools.reading.samples import BREATHS, FORMAT_1, copy_of, written
from host_tests.tools.reading.test_breaths import PARVO
from host_tests.tools.reading.test_carts import cortex, cosmed, text_of, xls_of, xml_of, zan
from vo2mask.errors import InputError
from vo2mask.reading import read, read_table, read_times
from vo2mask.recording import Recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TOKENS = [*',;\t\n\r"\0-.:[{', "", "nan", "1e308", "9" * 15, "²", "٣", "1/2/3", "0001-01-01", "Z"]
PIECES = st.sampled_from([token.encode() for token in TOKENS]) | st.binary(max_size=4)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 60, 10**6]), PIECES), max_size=5
)
NAMES = (
    "time time_s t date timestamp timestamp_ms pressure_pa VO2 vo2_ml_min VE vo2_ml_kg_min "
    "vo2.1 VCO2 load Phase RER"
)
CELLS = st.sampled_from(
    [*TOKENS[10:], "0", "1", "25", "900", "1,234", "0:14", "25:00", "1768384800", "46000.5"]
    + ["2026-01-14", "2026-01-14T10:00Z", "01/02/2026 10:00", "9999-12-31", "3 May 26", "-5"]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)


def mutated(data, edits):
    for where, removed, inserted in edits:
        at = int(where * len(data))
        data = data[:at] + inserted + data[at + removed :]
    return data


def check(path):
    with suppress(InputError):
        for test in read(path):
            if isinstance(test, Recording):
                for part in (test.pressure, test.gas, test.extras):
                    check_columns(part, strictly=True)
            else:
                check_columns(test, strictly=False)
    with suppress(InputError):
        table = read_table(path)
        assert read_times(table).seconds.size == len(table)


def check_columns(part, strictly):
    arrays = [value for value in vars(part).values() if isinstance(value, np.ndarray)]
    assert all(a.shape == part.time_s.shape and not np.isinf(a).any() for a in arrays)
    steps = np.diff(part.time_s)
    assert np.isfinite(part.time_s).all() and (steps > 0 if strictly else steps >= 0).all()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return copy_of(FORMAT_1, tmp_path_factory.mktemp("fuzz"))


@pytest.fixture(scope="module")
def seeds():
    archive, workbook = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
        for path in sorted(FORMAT_1.iterdir()):
            members.writestr(zipfile.ZipInfo(path.name), path.read_bytes(), zipfile.ZIP_DEFLATED)
    book = openpyxl.Workbook()
    for line in BREATHS.read_text().splitlines():
        book.active.append(line.split(","))
    book.save(workbook)
    records = json.dumps([{"t": 3 * i, "VO2": 900, "VE": 25} for i in range(5)])
    history = "entity_id,state,last_changed\n" + "sensor.co2,500,2026-01-14T10:00:00Z\n" * 3
    texts = [BREATHS.read_text(), PARVO, records, history, ""]
    carts = [xls_of(cosmed()[:8]), text_of(cosmed()[:8]), xml_of(cortex()[-70:-58]), zan()[:900]]
    return [archive.getvalue(), workbook.getvalue(), *carts, *(text.encode() for text in texts)]


@pytest.mark.parametrize("seed", range(11))
@given(edits=EDITS)
def test_mutated_files(folder, seeds, seed, edits):
    check(written(folder, mutated(seeds[seed], edits)))


@given(data=st.binary(max_size=200))
def test_arbitrary_bytes(folder, data):
    check(written(folder, data))


@given(st.lists(st.sampled_from(NAMES.split()), min_size=2, max_size=4, unique=True), st.data())
def test_arbitrary_cells(folder, names, data):
    row = st.lists(CELLS, min_size=len(names), max_size=len(names))
    rows = data.draw(st.lists(row, max_size=5))
    check(written(folder, "".join(";".join(row) + "\n" for row in [names, *rows])))


@pytest.mark.parametrize("name", ["pressure.csv", "gas.csv", "meta.json"])
@given(edits=EDITS)
def test_mutated_recordings(recording, name, edits):
    original = (FORMAT_1 / name).read_bytes()
    check(written(recording, mutated(original, edits), name))
    written(recording, original, name)


@given(st.data())
def test_arbitrary_meta_values(recording, data):
    original = (FORMAT_1 / "meta.json").read_text()
    meta = json.loads(original)
    section = data.draw(st.sampled_from([meta, meta["tube"], meta["calibration"]]))
    section[data.draw(st.sampled_from(sorted(section)))] = data.draw(JSON)
    check(written(recording, json.dumps(meta), "meta.json"))
    written(recording, original, "meta.json")
