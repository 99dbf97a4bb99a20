"""The air between the virtual radios: bumble controllers on one link."""

import logging

from bumble import hci, ll
from bumble.controller import Controller
from bumble.device import Device
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

_Report = hci.HCI_LE_Advertising_Report_Event.Report
_Kind = hci.HCI_LE_Advertising_Report_Event.EventType


class _Controller(Controller):
    """Bluetooth 4.2, like the ESP32's. Adds what bumble leaves out: scan responses, and cancel."""

    le_features = hci.LeFeatureMask.LE_ENCRYPTION

    def on_advertising_pdu(self, pdu: ll.AdvInd | ll.AdvExtInd) -> None:
        address = pdu.advertiser_address
        if self.le_scan_enable and self.link and (sender := self.link.find_le_controller(address)):
            reports = [(_Kind.ADV_IND, pdu.data)]
            if self.le_scan_type:
                reports.append((_Kind.SCAN_RSP, sender.le_legacy_advertiser.scan_response_data))
            for kind, data in reports:
                report = _Report(kind, address.address_type, address, data, -50)
                self.send_hci_packet(hci.HCI_LE_Advertising_Report_Event([report]))
        if self.pending_le_connection and self.pending_le_connection.peer_address == address:
            self.create_le_connection(address)

    def on_hci_le_create_connection_cancel_command(
        self, _command: hci.HCI_LE_Create_Connection_Cancel_Command
    ) -> hci.HCI_StatusReturnParameters:
        if pending := self.pending_le_connection:
            self.pending_le_connection = None
            self.send_hci_packet(
                hci.HCI_LE_Connection_Complete_Event(
                    status=hci.HCI_ErrorCode.UNKNOWN_CONNECTION_IDENTIFIER_ERROR,
                    connection_handle=0,
                    role=hci.Role.CENTRAL,
                    peer_address_type=pending.peer_address.address_type,
                    peer_address=pending.peer_address,
                    connection_interval=0,
                    peripheral_latency=0,
                    supervision_timeout=0,
                    central_clock_accuracy=0,
                )
            )
        return hci.HCI_StatusReturnParameters(hci.HCI_ErrorCode.SUCCESS)


class Ether:
    def __init__(self) -> None:
        logging.getLogger("bumble").setLevel(logging.CRITICAL)
        self._link = LocalLink()

    async def device(self, name: str) -> Device:
        address = hci.Address(f"F0:00:00:00:00:{len(self._link.controllers) + 1:02X}")
        controller = _Controller(name, link=self._link)
        device = Device(name, address, host=Host(controller, AsyncPipeSink(controller)))
        await device.power_on()
        return device
