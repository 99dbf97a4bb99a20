import pytest

from host_tests.firmware.host import Host


@pytest.fixture
def host():
    host = Host()
    yield host
    assert [abuse for chip in host.wires.chips for abuse in chip.abuses] == []
