"""`vo2mask nearby`: the names of the straps and trainers that the mask could be set to."""

import click
from bleak.uuids import normalize_uuid_16

from vo2mask.cli._link import Link
from vo2mask.link.ble import BleConnector

_SERVICES = {"strap": (0x180D,), "trainer": (0x1818, 0x1826)}
_LISTEN_S = 3.0


@click.command()
def command() -> None:
    """List the heart-rate straps, trainers and power meters in range of this computer."""
    link = click.get_current_context().find_object(Link) or Link(BleConnector())
    assert isinstance(link.connector, BleConnector)
    for setting, numbers in _SERVICES.items():
        services = [normalize_uuid_16(number) for number in numbers]
        found = link.run(link.connector.scan(services, lambda device: True, _LISTEN_S))
        for device in found:
            click.echo(f"{setting:<9}{device.name or device.address!r}")
        if not found:
            click.echo(f"No {setting} found. Wake it, and close any app that is connected to it.")
    click.echo('Choose with: vo2mask settings strap="NAME" trainer="NAME"')
