import asyncio
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulations.emulation import boot, meanwhile, run_cli
from vo2mask.errors import InputError
from vo2mask.link import client, packets
from vo2mask.protocol import framing, settings, wire
from vo2mask.reading import read

FIXTURES = Path(__file__).parents[2] / "fixtures"
LOG = (FIXTURES / "log-1.bin").read_bytes()
COUNTS = (375, 18, 18)  # its pressure, gas and extra samples
NAME = "tests/00003-0000abc.new"


def saved(out):
    (folder,) = out.iterdir()
    return read(folder)[0]


def test_a_format_1_log_opens_whole():
    test = packets.decode_log(LOG)
    assert test.closed and not test.damaged_bytes and test.meta["mass_kg"] == 72
    fast, slow, extra = ([s for s in test.samples if s.channel == c] for c in (1, 2, 3))
    assert (len(fast), len(slow), len(extra)) == COUNTS
    assert max(sample.values[0] for sample in fast) == pytest.approx(21.676, abs=0.001)
    assert slow[-1].values == pytest.approx((16.44, 24496.0, 26.69, 78.07))
    assert extra[-1].values[2:4] == (99.0, 84.0) and math.isnan(extra[-1].values[4])


def test_a_format_1_log_of_a_guided_test_opens_whole():
    test = packets.decode_log((FIXTURES / "log-1-guided.bin").read_bytes())
    assert test.closed and not test.damaged_bytes and test.meta["guided"]["increment"] == 21
    fast, cues, results = (
        [s.values for s in test.samples if s.channel == c]
        for c in (wire.FAST, wire.GUIDE, wire.RESULT)
    )
    assert (len(fast), len(cues)) == (1253, 27)
    assert {cue[0] for cue in cues} == {1, 2, 4, 5, 6, 7, 8, 9}
    assert results == [pytest.approx((1, 1, 1163, 72, 100, 65.1, 54, 2592))]


def test_format_1_settings_open_whole():
    stored = settings.parse((FIXTURES / "settings-1.json").read_bytes())
    assert stored.keys() == settings.defaults().keys()
    assert (stored["sda"], stored["flow_cd"], stored["strap"]) == (21, [0.9, 0.95], "Polar H10")


def test_a_newer_log_is_refused_not_misread():
    with pytest.raises(InputError, match="newer firmware"):
        packets.decode_log(b"".join(framing.json_parts({"log": 2})))


@given(st.integers(0, len(LOG) - 1), st.binary(max_size=6), st.integers(0, 6))
def test_damage_to_a_log_costs_its_own_chunks_and_invents_nothing(at, junk, dropped):
    whole = set(map(repr, packets.decode_log(LOG).samples))
    kept = set(map(repr, packets.decode_log(LOG[:at] + junk + LOG[at + dropped :]).samples))
    assert kept <= whole and len(whole - kept) <= 2 * 95


@given(st.integers(0, 5), st.binary(max_size=60))
def test_any_payload_with_a_good_checksum_is_read_or_counted_as_damage(kind, payload):
    chunk = b"".join(framing.chunk_parts(kind, [payload]))
    assert packets.decode_log(chunk).damaged_bytes in (0, len(chunk))


@given(st.integers(0, 8), st.binary(max_size=20), st.integers(1, 200), st.binary(max_size=40))
def test_usb_lines_survive_the_trip_and_noise_is_ignored(channel, packet, bit, noise):
    line = framing.to_line(channel, packet).strip()
    assert framing.from_line(line) == (channel, packet) and b"\x03" not in line
    flipped = (int.from_bytes(line) ^ 1 << bit % (8 * len(line))).to_bytes(len(line))
    assert framing.from_line(flipped) in (None, (channel, packet))
    assert framing.from_line(b"@" + noise) is None


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=4
)


@given(st.dictionaries(st.sampled_from(list(settings.defaults())) | st.text(), JSON, max_size=2))
def test_any_patch_is_taken_whole_or_refused(patch):
    before = settings.defaults()
    try:
        assert settings.patched(before, patch) == {**before, **patch}
    except ValueError as error:
        assert str(error)
    assert before == settings.defaults()


@given(st.binary(max_size=80))
def test_any_settings_file_is_valid_or_a_value_error(data):
    try:
        assert settings.parse(data).keys() == settings.defaults().keys()
    except ValueError as error:
        assert str(error)


@pytest.mark.parametrize("usb", [False, True])
def test_sync_saves_a_test_once_and_then_may_delete_it(make_rig, tmp_path, usb):
    rig = make_rig(seed=9)  # another boot than the one that stored it
    rig.write_files({NAME: LOG})

    async def allow():
        while not rig.radio._clients:
            await asyncio.sleep(0.5)
        await asyncio.sleep(3)
        await rig.press("upper")

    with meanwhile(boot(rig), asyncio.sleep(0) if usb else allow()):
        result = run_cli(rig, "sync", "--out", tmp_path, usb=usb)
    assert ("upper button" in result.stderr) != usb
    recording = saved(tmp_path)
    assert recording.pressure.time_s.size == COUNTS[0] and recording.meta.mass_kg == 72
    assert recording.started is None
    assert "fetched" in run_cli(rig, "sync", "--out", tmp_path).stdout
    run_cli(rig, "sync", "--out", tmp_path, "--delete")
    assert "holds no tests" in run_cli(rig, "sync", "--list").stdout and saved(tmp_path)


def test_a_test_from_this_boot_gets_its_date(rig, tmp_path):
    boot(rig).wait(rig.press("lower", 1.7))
    began = rig.wall_time()
    rig.wait(rig.press("lower", 1.7))
    rig.run(20)
    run_cli(rig, "sync", "--out", tmp_path)
    assert saved(tmp_path).started == pytest.approx(began, abs=2)


@pytest.mark.parametrize("kept", [LOG[:1000], b"\0" * 1000], ids=["sound", "spoilt"])
def test_a_download_resumes_and_is_verified(rig, tmp_path, monkeypatch, kept):
    rig.write_files({NAME: LOG})
    (tmp_path / ".000000-test3-0000abc.part").write_bytes(kept)
    starts, download = [], client.Client.download
    monkeypatch.setattr(
        client.Client,
        "download",
        lambda self, start, size: (
            size == len(LOG) and starts.append(start),
            download(self, start, size),
        )[1],
    )
    run_cli(boot(rig), "sync", "--out", tmp_path)
    assert starts == ([1000] if kept == LOG[:1000] else [1000, 0])
    assert saved(tmp_path).pressure.time_s.size == COUNTS[0]


def test_damage_in_flash_is_reported_and_the_rest_saved(rig, tmp_path):
    rig.write_files({NAME: LOG[:1000] + b"?" + LOG[1001:-8]})
    result = run_cli(boot(rig), "sync", "--out", tmp_path)
    assert "bytes are damaged" in result.stderr and "ended without warning" in result.stderr
    assert 0.6 * COUNTS[0] < saved(tmp_path).pressure.time_s.size < COUNTS[0]


def test_an_unknown_number_is_bad_input(rig):
    assert run_cli(boot(rig), "sync", 9).exit_code == 2


def test_channels_and_commands_keep_their_numbers():
    assert wire.uuid(wire.FAST) == "7a3f0001-5c1e-4b8a-9d42-6f2b8e0c11a7"
    assert (wire.FAST_FORMAT, wire.SLOW_FORMAT, wire.REPLY_FORMAT) == ("<If", "<Iffff", "<BBBI")
    released = "|<BH|<IH|<I|<I|<HII|<HI|<H16s|<HI||<B|<B|<H"
    assert "|".join(wire.COMMAND_FORMATS[:13]) == released
