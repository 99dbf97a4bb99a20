"""A made-up ramp with a warm-up, a recovery and noisy breaths, and ways to save it."""

import io

import numpy as np
import openpyxl

from host_tests.tools.reading.samples import written
from host_tests.tools.reading.test_carts import rows_of, text_of
from vo2mask.reading import read

KG = 64
TIME_S = np.arange(3, 603, 3)
WATTS = np.where(TIME_S > 540, 30, 30 + (TIME_S - 60).clip(0) // 2).astype(float)
_NOISE = 1 + 0.04 * np.random.default_rng(1).standard_normal(TIME_S.size)
_LAGGED = np.convolve(np.r_[[30] * 9, WATTS], np.ones(10) / 10, "valid")
VO2 = np.round((450 + 10.2 * _LAGGED) * _NOISE)
VCO2, VE, HR = np.round(0.9 * VO2), np.round(VO2 / 36, 1), np.round(70 + _LAGGED / 2.3)
KM_H = np.round(((450 + 10.2 * WATTS) / KG / 0.93 - 3.5) / 0.209 * 0.06, 1)  # at 1 %
PLAIN = {"Time (s)": TIME_S, "VO2 (mL/min)": VO2, "VCO2 (mL/min)": VCO2, "VE (L/min)": VE}


def table_of(columns):
    return [list(columns), *rows_of(*(np.broadcast_to(c, TIME_S.shape) for c in columns.values()))]


def book_of(sheets):
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def read_all(folder, content, **options):
    """`content` is a file's bytes, its rows, or its columns by name."""
    content = table_of(content) if isinstance(content, dict) else content
    return read(
        written(folder, text_of(content) if isinstance(content, list) else content), **options
    )


def read_one(folder, content, **options):
    (table,) = read_all(folder, content, **options)
    return table


def assert_the_ramp(table, factor=1):
    np.testing.assert_allclose(table.time_s - table.time_s[0], TIME_S - TIME_S[0], atol=0.01)
    found = table.vo2_ml_min, table.vco2_ml_min, table.ve_l_min
    np.testing.assert_allclose(found, factor * np.array([VO2, VCO2, VE]), rtol=0.003)
