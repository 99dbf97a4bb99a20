"""How a sensor or its bus can fail."""

STARTING = "starting"
ABSENT = "not found"
GARBLED = "CRC errors"
WRONG_PART = "wrong part"
IMPLAUSIBLE = "bad reading"
SILENT = "no data"
SDA_LOW = "SDA stuck low"
SCL_LOW = "SCL stuck low"
NO_PULL_UPS = "No pull-ups"


class SensorError(Exception):
    """Its one argument is a name from above."""
