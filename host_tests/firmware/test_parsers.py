"""What the firmware reads from the radio. Any bytes give a result or a refusal."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.firmware.host import Host
from vo2mask.protocol import wire

HOST = Host()
commands = HOST.load("commands.dispatch")
Refusal = HOST.load("common.wire").Refusal
sport = HOST.load("link.fitness_packets")
HEART, POWER, SPEED = 6, 7, 8


@given(st.integers(0, 15), st.binary(max_size=21))
def test_a_command_is_parsed_whole_or_is_malformed(command, rest):
    try:
        arguments = commands.parse(bytes([command]) + rest)
    except Refusal as refusal:
        assert refusal.args == (wire.MALFORMED,)
    else:
        assert struct.pack(wire.COMMAND_FORMATS[command], *arguments) == rest[1:]


def test_an_empty_command_is_malformed():
    with pytest.raises(Refusal):
        commands.parse(b"")


@given(st.lists(st.binary(max_size=45), max_size=8))
def test_a_document_in_parts_reads_as_if_it_were_whole(parts):
    whole = b"".join(parts)
    block = HOST.load("commands.download")._block
    blocks = [block(parts, number) for number in range(len(whole) // 18 + 2)]
    assert blocks == [whole[at : at + 18] for at in range(0, 18 * len(blocks), 18)]


@given(st.binary(max_size=31), st.binary(min_size=1, max_size=20))
def test_a_name_is_found_in_an_advertisement_and_none_is_made_up(noise, name):
    advertised_name = HOST.load("link.finder").advertised_name
    assert advertised_name(noise) in noise
    assert advertised_name(b"\x02\x01\x06" + bytes([len(name) + 1, 9]) + name + noise) == name


@pytest.mark.parametrize("flags", range(32))
def test_every_heart_rate_layout(flags):
    packet = bytes([flags]) + struct.pack("<H" if flags & 1 else "<B", 171)
    packet += b"\x11\x22" * bool(flags & 8) + b"\x00\x04\x10\x04" * bool(flags & 16)
    reading, bpm = sport.parse(sport.HEART_RATE, packet)
    assert reading == HEART
    assert math.isnan(bpm) if flags >> 1 & 3 == 2 else bpm == 171


def test_every_power_meter_layout():
    for flags in range(64):
        packet = struct.pack("<Hh", flags, 321) + bytes(range(13))
        assert sport.parse(sport.CYCLING_POWER, packet) == (POWER, 321)


def test_every_bike_layout():
    sizes = {1: 2, 2: 2, 3: 2, 4: 3, 5: 2, 6: 2, 7: 2, 8: 5, 9: 1, 10: 1, 11: 2, 12: 2}
    for flags in range(1 << 13):
        packet = struct.pack("<H", flags) + (b"" if flags & 1 else b"\x99\x09")
        for bit, size in sizes.items():
            if flags >> bit & 1:
                packet += struct.pack("<h", 287) if bit == 6 else b"\x77" * size
        assert sport.parse(sport.BIKE, packet) == ((POWER, 287) if flags & 64 else None)


def test_every_treadmill_layout():
    for flags in range(1 << 13):
        packet = struct.pack("<HH", flags, 1450) + b"\x77" * 16
        assert sport.parse(sport.TREADMILL, packet) == (None if flags & 1 else (SPEED, 14.5))


@given(st.sampled_from([0x2A37, 0x2A63, 0x2AD2, 0x2ACD]), st.binary(max_size=24))
def test_any_accessory_packet_gives_a_plausible_value_or_none(characteristic, packet):
    reading = sport.parse(characteristic, packet)
    if reading and not math.isnan(reading[1]):
        low, high = {HEART: (25, 250), POWER: (0, 3000), SPEED: (0, 50)}[reading[0]]
        assert low <= reading[1] <= high
