"""What real T-Displays, terminals and Bluetooth stacks do to the firmware."""

import asyncio

import numpy as np
import pytest
from bleak import BleakClient

from simulations.emulation import boot, comes_to_show, listen, session, shows
from vo2mask.emulator import gadgets
from vo2mask.emulator.board import HARD_RESET, POWER_ON, WAKE
from vo2mask.protocol import wire


def running_test(rig):
    return session(rig, lambda client: client.info(), usb=True)["test"]


def test_it_wakes_on_battery_and_a_long_waking_press_is_no_demo(rig):
    """TTGO-T-Display issue 65."""
    boot(rig).wait(rig.press("upper", 2.5))
    rig.run(1)
    assert rig.board.asleep and not np.asarray(rig.board.panel.picture()).any()
    assert rig.sdp810.mode is None and not rig.scd30.measuring
    rig.wait(rig.press("upper", 4))
    assert comes_to_show(rig, "dP O2 CO2", 12)
    assert rig.board.resets == [POWER_ON, WAKE] and "(demo)" not in rig.serial()


@pytest.mark.parametrize(("volts", "gain", "on"), [(3.6, 0.91, True), (2.9, 1.0, False)])
def test_a_chip_without_adc_calibration_gives_a_rough_voltage(rig, volts, gain, on):
    rig.board.adc_calibrated, rig.board.adc_gain, rig.board.supply_v = False, gain, volts
    boot(rig, 22)
    assert "crashed" not in rig.serial() and rig.board.running == on
    assert not on or shows(rig, "~3.3V")


def test_a_terminal_that_raises_only_dtr_presses_nothing(rig):
    def with_terminal(meanwhile):
        rig.board.pins.dtr_only = True
        rig.run(7)
        rig.wait(meanwhile)
        rig.board.pins.dtr_only = False
        rig.run(1)

    boot(rig)
    with_terminal(rig.press("upper"))
    assert shows(rig, "Failed reads") and not running_test(rig)
    rig.wait(rig.press("lower", 1.7))
    with_terminal(asyncio.sleep(1))
    assert running_test(rig) == 1 and rig.board.resets == [POWER_ON]


def test_a_panic_is_told_from_a_restart_that_somebody_wanted(rig):
    def cause_after(event):
        event()
        rig.run(10)
        assert rig.board.resets[-1] == HARD_RESET
        return session(rig, lambda client: client.health(1), usb=True)["reset_cause"]

    def as_mpremote_does():
        rig.board.console.type(b"\x03")
        rig.run(1)
        rig.board.console.type(b"import machine; machine.reset()\r")

    boot(rig)
    assert cause_after(lambda: rig.wait(rig.press("both"))) == "restart"
    assert cause_after(as_mpremote_does) == "restart"
    assert cause_after(rig.board.panic) == "panic"


def test_a_connection_that_is_reported_as_failed_is_served(make_rig):
    """NimBLE-Arduino issue 975. The prototype's logger only listens, and never writes."""
    rig = make_rig(settings={"strap": "Strap"})
    rig.add_gadget("Strap", gadgets.HEART_RATE, lambda t: gadgets.heart_packet(150))
    rig.radio.connect_reported_failed = rig.radio.central.connect_reported_failed = True

    async def only_listen():
        packets, connector = [], rig.ble()
        (device,) = await connector.scan([wire.uuid(0)], lambda device: True, 0.5)
        async with BleakClient(device, **connector._client_options) as client:
            await client.start_notify(wire.uuid(wire.FAST), lambda _, data: packets.append(data))
            await asyncio.sleep(2)
        return len(packets)

    assert boot(rig).wait(only_listen()) == pytest.approx(20, abs=2)
    assert listen(rig, 3)[wire.EXTRA][-1].values[2] == 150


def test_a_connection_that_really_failed_leaves_the_mask_advertising(rig):
    boot(rig).radio.advertise(None, b"", None)
    rig.radio.pending.append([2, 7, 0xFF, {"hex": "00" * 6}])
    rig.run(3)
    assert shows(rig, "waiting") and listen(rig, 1)[wire.FAST]


def test_an_exception_in_the_radio_handler_is_shown_and_bluetooth_goes_on(rig):
    boot(rig).radio.pending.append([1])  # a connect with no fields
    rig.run(2)
    assert shows(rig, "Crashed") and listen(rig, 1)[wire.FAST]
