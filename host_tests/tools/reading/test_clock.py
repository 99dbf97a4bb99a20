import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from host_tests.tools.reading.samples import PROTOTYPE, codes, copy_of, written
from vo2mask.errors import InputError
from vo2mask.reading import read
from vo2mask.reading.clock import Stream, merge

HOST = 1.8e9
FAST, SLOW = np.arange(0, 300_000, 100.0), np.arange(1000, 300_000, 2000.0)


def stream(true_ms, counter, dated=True):
    """Each reading is derived from its true time, so that a misplaced row shows."""
    latency = np.random.default_rng(0).uniform(0, 0.06, true_ms.size)
    host = HOST + true_ms / 1000 + latency if dated else np.full(true_ms.size, np.nan)
    return Stream("file", counter(true_ms), host, true_ms[:, None] / 100)


def assert_true_times(merged, expected, atol=1e-6):
    for (time_s, values), true_ms in zip(merged.series, expected, strict=True):
        np.testing.assert_allclose(values[:, 0] * 100, true_ms)
        np.testing.assert_allclose(time_s, true_ms / 1000, atol=atol)


def late(true_ms, start, length, delay, overlap=0):
    """A block that was appended after later rows, with some rows on each side repeated."""
    missed = (true_ms >= start) & (true_ms < start + length)
    fetched = (true_ms >= start - overlap) & (true_ms < start + length + overlap)
    before = true_ms < start + length + delay
    return np.concatenate([true_ms[before & ~missed], true_ms[fetched], true_ms[~before]])


@given(
    wrap=st.sampled_from([2**30, 2**32]),
    wraps_after=st.sampled_from([500, 100_000]) | st.integers(1, 400_000),
    block=st.tuples(
        st.integers(0, 250_000),
        st.integers(100, 120_000),
        st.integers(0, 200_000),
        st.integers(0, 9000),
    ),
    dated=st.booleans(),
)
def test_late_and_repeated_rows_across_a_wrap_are_no_reboot(wrap, wraps_after, block, dated):
    def counter(ms):
        return (ms - wraps_after) % wrap

    merged = merge([stream(late(ms, *block), counter, dated) for ms in (FAST, SLOW)], "test")
    assert_true_times(merged, (FAST, SLOW))
    assert not merged.warnings


def rebooted(uptime, at, pause, restart):
    def counter(ms):
        return np.where(ms < at, ms + uptime, ms - at - pause + restart)

    return counter, [ms[(ms < at) | (ms >= at + pause)] for ms in (FAST, SLOW)]


@given(
    uptime=st.sampled_from([3000, 12_000, 600_000, 2**30 - 10_000]),
    at=st.integers(20_000, 200_000),
    pause=st.integers(3000, 60_000),
    restart=st.integers(0, 3000),
    is_late=st.booleans(),
)
@example(uptime=3000, at=193_000, pause=60_000, restart=0, is_late=True)
def test_a_reboot_is_bridged_by_the_computers_clock(uptime, at, pause, restart, is_late):
    counter, kept = rebooted(uptime, at, pause, restart)
    rows = [late(ms, 5000, 8000, 250_000) if is_late else ms for ms in kept]
    merged = merge([stream(ms, counter) for ms in rows], "test")
    assert_true_times(merged, kept, atol=0.05)
    assert codes(merged) == ["reboot"]
    assert merged.host_s == pytest.approx(HOST, abs=0.06)


@pytest.mark.parametrize(("uptime", "restart"), [(3000, 55_000), (2**30 - 900_000, 0)])
def test_a_reboot_that_looks_like_a_hole_or_a_wrap(uptime, restart):
    counter, kept = rebooted(uptime, 20_000, 60_000, restart)
    assert_true_times(merge([stream(ms, counter) for ms in kept], "test"), kept, atol=0.05)


@pytest.mark.parametrize("uptime", [12_000, 12_037, 900_000])
def test_a_reboot_without_timestamps_keeps_the_files_together(uptime):
    counter, kept = rebooted(uptime, 100_000, 30_000, 2000)
    merged = merge([stream(ms, counter, dated=False) for ms in kept], "test")
    for (time_s, values), ms in zip(merged.series, kept, strict=True):
        np.testing.assert_allclose(values[:, 0] * 100, ms)
        np.testing.assert_allclose(time_s, np.where(ms < 100_000, ms, ms - 20_100) / 1000)
    assert "assume 10 s" in merged.warnings[0].message


def test_a_file_that_begins_after_the_reboot():
    counter, (fast, slow) = rebooted(12_000, 100_000, 10_000, 2000)
    kept = (fast, slow[slow > 150_000])
    assert_true_times(merge([stream(ms, counter) for ms in kept], "test"), kept, atol=0.05)


@pytest.mark.parametrize("step_s", [3600, -3600, 20])
def test_a_step_of_the_computers_clock_is_no_reboot(step_s):
    kept = FAST[(FAST < 200_000) | (FAST > 205_000)]
    rows = stream(kept, lambda ms: ms + 12_000)
    rows.host_s[kept > 100_000] += step_s
    merged = merge([rows], "test")
    assert_true_times(merged, [kept])
    assert not merged.warnings


@pytest.mark.parametrize("dated", [True, False])
def test_reversed_and_shuffled_rows(dated):
    for rows in (FAST[::-1], np.random.default_rng(1).permutation(FAST)):
        assert_true_times(merge([stream(rows, lambda ms: ms + 5000, dated)], "test"), [FAST])


@pytest.mark.parametrize("wrong", [7, 99_000_000])
def test_one_wrong_counter_is_left_out(wrong):
    merged = merge([stream(FAST, lambda ms: np.where(ms == 50_000, wrong, ms + 5000))], "test")
    assert_true_times(merged, [FAST[FAST != 50_000]])
    assert codes(merged) == ["stray_rows"]


def test_contradicting_repeats_are_flagged():
    rows = stream(np.append(FAST, 1000), lambda ms: ms)
    rows.values[-1] = 99
    merged = merge([rows], "test")
    assert_true_times(merged, [FAST])
    assert codes(merged) == ["conflicting_rows"]


def test_too_long_a_recording_is_refused():
    with pytest.raises(InputError, match="the limit is 7"):
        merge([stream(np.append(FAST, 8e8), lambda ms: ms, dated=False)], "test")


@pytest.mark.parametrize(
    ("stamp", "started", "warnings"),
    [
        (lambda ms: f"{HOST + ms / 1000:.3f}", HOST + 12, []),
        (lambda ms: f"{HOST * 1000 + ms:.0f}", HOST + 12, []),
        (lambda ms: "", None, []),
        (lambda ms: "soon", None, ["timestamps_unread"] * 2),
    ],
)
def test_any_timestamp_gives_the_same_samples(tmp_path, stamp, started, warnings):
    folder = copy_of(PROTOTYPE, tmp_path)
    for path in folder.iterdir():
        header, *rows = (line.split(",") for line in path.read_text().splitlines())
        rows = [[stamp(int(row[1])), *row[1:]] for row in rows]
        written(folder, "".join(",".join(row) + "\n" for row in [header, *rows]), path.name)
    (found,) = read(folder)
    assert (found.started, codes(found)) == (started, warnings)
    assert found.gas.time_s.tolist() == [1, 3, 5, 7, 9, 11]
