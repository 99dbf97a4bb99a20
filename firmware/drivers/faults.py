"""What can be wrong with a sensor, its bus or its air."""

STARTING = "starting"
ABSENT = "not found"
GARBLED = "CRC errors"
WRONG_PART = "wrong part"
IMPLAUSIBLE = "bad reading"
SILENT = "no data"
SDA_LOW = "SDA stuck low"
SCL_LOW = "SCL stuck low"
NO_PULL_UPS = "No pull-ups"
STALE_AIR = "Stale air"


class SensorError(Exception):
    """Its one argument is a name from above."""
