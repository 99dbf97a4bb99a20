"""The radio's services, and who may do what over them."""

import asyncio
import binascii
import json
import math
import random
import struct

import pytest
from bleak import BleakClient

from simulations.emulation import boot, colour_of, listen, meanwhile, session, shows
from vo2mask.emulator import gadgets, protocols
from vo2mask.emulator.flaws import IDEAL
from vo2mask.emulator.wearer import Wearer
from vo2mask.link.client import Refused
from vo2mask.protocol import wire


def with_bleak(rig, work):
    async def connected():
        connector = rig.ble()
        (device,) = await connector.scan([wire.uuid(0)], lambda device: True, 0.5)
        async with BleakClient(device, **connector._client_options) as client:
            return await work(device, client)

    return rig.wait(connected())


async def status_of(client, command, *arguments):
    return (await client._exchange(command, arguments, 0))[0]


def test_name_device_information_and_battery(rig):
    async def read(device, client):
        values = [await client.read_gatt_char(number) for number in ("2a29", "2a25", "2a19")]
        assert len(list(client.services)) <= 5  # with the two built in: no option is on
        return device.name, *map(bytes, values)

    name, maker, serial, level = with_bleak(boot(rig), read)
    assert (name, maker, serial) == ("VO2-000000", b"vo2mask", b"000000")
    assert level[0] == pytest.approx(80, abs=3)


def test_the_two_original_packets_need_no_command(rig):
    async def subscribe(device, client):
        packets = []
        for channel in (wire.FAST, wire.SLOW):
            await client.start_notify(wire.uuid(channel), lambda _, data: packets.append(data))
        await asyncio.sleep(3)
        return {len(packet): bytes(packet) for packet in packets}

    for _ in range(2):  # it advertises again
        packets = with_bleak(rig if rig.board.running else boot(rig), subscribe)
        assert struct.unpack("<If", packets[8])[1] == pytest.approx(0.03, abs=0.06)
        assert struct.unpack("<Iffff", packets[20])[1:] == pytest.approx(
            (20.5, 445, 24.5, 39), rel=0.1
        )


def test_full_radio_buffers_delay_packets_and_crash_nothing(rig):
    """ESP-IDF issue 9097."""

    async def jam():
        await asyncio.sleep(5)
        rig.radio.jammed = True
        await asyncio.sleep(1.5)
        rig.radio.jammed = False

    with meanwhile(boot(rig), jam()):
        stamps = [sample.timestamp_ms for sample in listen(rig, 8)[wire.FAST]]
    assert stamps == list(range(stamps[0], stamps[-1] + 1, 100))


def test_notifying_a_link_that_has_just_gone_is_harmless(rig):
    """MicroPython issue 11318."""

    async def work(client):
        honest = rig.radio.notify
        rig.radio.notify = lambda *arguments: -128
        await asyncio.sleep(1)
        rig.radio.notify = honest
        return await client.info()

    assert session(boot(rig), work)["mask_id"] == "000000"
    assert "Error" not in rig.serial()


GUARDED = [
    (wire.OPEN, wire.LISTING, 0),
    (wire.OPEN, wire.SETTINGS, 0),
    (wire.OPEN, wire.TEST, 1),
    (wire.DELETE, 1, 0),
    (wire.FETCHED, 1, 0, 0),
    (wire.STAGE, 0, b"{}"),
    (wire.APPLY, 0, 0),
    (wire.RESTART,),
    (wire.FAN, 1),
    (wire.RECALIBRATE, 420),
]


def test_stored_tests_and_settings_need_a_press_for_each_connection(rig):
    async def ask(client):
        return {await status_of(client, *command) for command in GUARDED}

    async def allowed(client):
        before = await ask(client)
        await asyncio.sleep(1)
        await rig.press("upper")
        return before, await client.listing()

    async def refused(client):
        before = await ask(client)
        await asyncio.sleep(1)
        await rig.press("lower")
        return before, await ask(client)

    assert session(boot(rig), allowed) == ({wire.PRESS_BUTTON}, [])
    assert session(rig, refused) == ({wire.PRESS_BUTTON}, {wire.REFUSED})
    assert shows(rig, "dP O2 CO2")


def test_only_whoever_started_a_test_stops_it_without_a_press(rig):
    session(boot(rig), lambda client: client.command(wire.START, 77))
    assert session(rig, lambda client: status_of(client, wire.STOP, 78)) == wire.PRESS_BUTTON
    assert session(rig, lambda client: status_of(client, wire.STOP, 77)) == wire.OK
    assert session(rig, lambda client: client.info())["test"] == 0


def test_malformed_commands_change_nothing(make_rig):
    rig = boot(make_rig(settings={"mass_kg": 70, "fan_pin": 27}))
    rig.wait(rig.press("lower", 1.7))
    rig.wait(rig.press("lower", 1.7))
    rng = random.Random(4)
    patches = [
        b"",
        b"[]",
        b'{"sda":34}',
        b'{"mass_kg":"70"}',
        b'{"x":1}',
        b'{"cd":1e999}',
        b'{"throat_mm":39}',
        b"\xff",
    ]

    async def fuzz(client):
        before = await client.listing(), await client.settings()
        for _ in range(250):
            command = rng.randrange(16)
            size = rng.choice([0, 1, 3, 5, 7, 9, 13, 19, 25])
            packet = (bytes([command]) + rng.randbytes(25))[:size]
            layout = wire.COMMAND_FORMATS[command] if command < 15 else None
            if layout is None or size != 2 + struct.calcsize(layout) or command == wire.OPEN:
                await client._transport.send(
                    packet[:2] + b"\x09" + packet[3:] if size > 2 else packet
                )
                await asyncio.sleep(0.05)
        for patch in patches:
            await client.command(wire.STAGE, 0, patch)
            assert await status_of(client, wire.APPLY, len(patch), binascii.crc32(patch)) == 1
        await client.command(wire.STAGE, 0, b'{"mass_kg":90}')
        for command in [(wire.APPLY, 14, 5), (wire.STAGE, 600, b""), (wire.FAN, 2)]:
            assert await status_of(client, *command) == wire.MALFORMED
        assert await status_of(client, wire.DELETE, 1, before[0][0].mark + 1) == wire.NOT_FOUND
        return before, (await client.listing(), await client.settings())

    before, after = session(rig, fuzz, button="upper")
    assert before == after and len(before[0]) == 1
    assert rig.board.resets == [1] and "Error" not in rig.serial()
    assert not rig.board.pins.driven(27)


def test_a_damaged_settings_file_is_kept_when_new_ones_are_saved(rig):
    rig.write_files({"settings.json": b'{"flow_cd": [0.9'})
    session(boot(rig), lambda client: client.change_settings({"mass_kg": 81}), usb=True)
    files = rig.read_files("/")
    assert files["settings.json.damaged"] == b'{"flow_cd": [0.9'
    assert json.loads(files["settings.json"])["mass_kg"] == 81


def test_forced_recalibration_needs_two_minutes_of_steady_air(rig):
    rig.scd30.offset_ppm = 200
    with pytest.raises(Refused, match="busy"):
        session(boot(rig), lambda client: client.command(wire.RECALIBRATE, 450), usb=True)
    rig.run(125)
    session(rig, lambda client: client.command(wire.RECALIBRATE, 450), usb=True)
    assert rig.scd30.offset_ppm == pytest.approx(5, abs=5)


def test_spirometry_is_100_hz_with_no_stretching_and_ends_when_the_wearer_starts_a_test(rig):
    async def work(client):
        await client.command(wire.SPIROMETRY, 1)
        await client.stay(2)
        stamps, rig.sdp810.longest_gap_s = [], 0
        client.on_sample = lambda s: s.channel == wire.FAST and stamps.append(s.timestamp_ms)
        await client.stay(4)
        assert stamps == list(range(stamps[0], stamps[-1] + 1, 10)) and len(stamps) > 380
        assert rig.sdp810.longest_gap_s < 0.02
        assert colour_of(await rig.screen(), "spirometry")
        await rig.press("lower", 1.7)
        await client.stay(1)
        return stamps[-1] - stamps[-2], (await client.info())["test"]

    assert session(boot(rig), work) == (100, 1)


def test_the_fan_goes_off_with_its_connection(make_rig):
    rig = boot(make_rig(settings={"fan_pin": 27}))

    async def switch_on(client):
        await client.command(wire.FAN, 1)
        await client.stay(3)
        return rig.board.pins.driven(27)

    assert session(rig, switch_on, button="upper")
    rig.run(3)
    assert not rig.board.pins.driven(27)


def test_goldencheetah_gets_ventilation_then_gas(make_rig):
    wearer = Wearer(protocols.steady(60, rate=30, ve_l_min=75), 12, flaws=IDEAL)
    rig = boot(make_rig(wearer, settings={"goldencheetah": True}), 50)

    async def subscribe(device, client):
        packets = []
        for number in (1527, 1528):
            uuid = f"0000{number}-1212-efde-1523-785feabcd123"
            await client.start_notify(uuid, lambda _, data: packets.append(bytes(data)))
        await asyncio.sleep(4.1)
        return packets[-2:]

    ventilation, gas = with_bleak(rig, subscribe)
    assert struct.unpack("<3H", ventilation) == pytest.approx((3000, 250, 7500), rel=0.02)
    assert struct.unpack("<4H", gas)[2] == pytest.approx(2500, rel=0.05)


@pytest.mark.parametrize(
    ("profile", "packet", "place", "value"),
    [
        (gadgets.BIKE, gadgets.bike_packet(250), 3, 250),
        (gadgets.POWER_METER, struct.pack("<Hh", 0, 310), 3, 310),
        (gadgets.TREADMILL, struct.pack("<HH", 0, 1250), 4, 12.5),
    ],
)
def test_strap_and_trainer_come_back_after_dropping(make_rig, profile, packet, place, value):
    rig = make_rig(settings={"strap": "polar h10 b", "trainer": "F0:00:00:00:00:05"})
    rig.add_gadget("Polar H10 A", gadgets.HEART_RATE, lambda t: gadgets.heart_packet(99))
    strap = rig.add_gadget("Polar H10 B", gadgets.HEART_RATE, lambda t: gadgets.heart_packet(150))
    trainer = rig.add_gadget("Trainer", profile, lambda t: packet)

    async def drop():
        await asyncio.sleep(6)
        strap.on = trainer.on = False
        await asyncio.sleep(10)
        strap.on = trainer.on = True

    with meanwhile(boot(rig), drop()):
        heard = listen(rig, 28)
    for at, expected in ((2, 150), (place, value)):
        values = [sample.values[at] for sample in heard[wire.EXTRA]]
        assert values[0] == values[-1] == expected and any(map(math.isnan, values))
        assert {v for v in values if v == v} == {expected}
    stamps = [sample.timestamp_ms for sample in heard[wire.FAST] if sample.values[0] < 1]
    assert stamps == list(range(stamps[0], stamps[-1] + 1, 100))


@pytest.mark.parametrize("demo", [False, True])
def test_the_csv_line_reaches_a_terminal_and_vo2_poses_as_a_heart_rate(make_rig, demo):
    wearer = Wearer(protocols.steady(60, rate=30, ve_l_min=75), 12, flaws=IDEAL)
    rig = make_rig(wearer, settings={"uart": True, "vo2_as_heart_rate": True, "mass_kg": 50})
    rig.board.pins.pressed |= {35} if demo else set()
    boot(rig, 3).board.pins.pressed.clear()
    rig.run(7)
    text, pulses = bytearray(), []

    async def subscribe(device, client):
        uart = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
        await client.start_notify(uart, lambda _, data: text.extend(data))
        if client.services.get_characteristic("2a37"):
            await client.start_notify("2a37", lambda _, data: pulses.append(bytes(data)))
        await asyncio.sleep(6 if demo else 40)

    assert (b"\x03\x02\x0d\x18" in rig.radio.advert[1]) != demo
    with_bleak(rig, subscribe)
    lines = text.decode().split("\r\n")[:-1]
    assert lines and set(lines) <= set(rig.serial().splitlines())
    assert {line.rpartition(",")[2] for line in lines} == {"demo" if demo else "measured"}
    if demo:
        assert pulses == []
    else:  # no value yet is "off the skin"
        assert pulses[0] == b"\x04\x00" and list(pulses[-1]) == [6, pytest.approx(50, abs=2)]


def test_a_stop_that_comes_while_a_test_is_starting_ends_it(make_rig):
    """Breath keeps a start waiting for up to 2 s, for a moment at which flash may be written."""
    rig = boot(make_rig(), 12)
    rig.pressure.offset_pa = 30

    async def work(client):
        await rig.press("lower", 1.7)
        await client.command(wire.STOP, 0)
        await client.stay(3)
        return await client.info(), await client.listing()

    info, stored = session(rig, work, usb=True)
    assert info["test"] == 0 and len(stored) == 1


def test_a_running_test_takes_no_new_setting_but_mass_and_cannot_be_deleted(rig):
    async def work(client):
        number = await client.command(wire.START, 1)
        await client.change_settings({"mass_kg": 80})
        patch = b'{"cd":0.9}'
        await client.command(wire.STAGE, 0, patch)
        assert await status_of(client, wire.APPLY, len(patch), binascii.crc32(patch)) == wire.BUSY
        (entry,) = await client.listing()
        assert await status_of(client, wire.DELETE, number, entry.mark) == wire.BUSY
        return await client.settings()

    stored = session(boot(rig), work, usb=True)
    assert (stored["mass_kg"], stored["cd"]) == (80, 0.97)
