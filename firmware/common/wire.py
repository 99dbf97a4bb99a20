"""The wire format, shared with the desktop and described in docs/protocol.md.

Everything is little-endian and fits 20 bytes. Released layouts and numbers never change.
"""

NAN = float("nan")

# A channel is a BLE characteristic, or a line tag over USB. Channel 0 is the service itself.
FAST = 1
SLOW = 2
EXTRA = 3
LIVE = 4
BATCH = 5
COMMAND = 6
REPLY = 7
DATA = 8
GUIDE = 9
RESULT = 10

FAST_FORMAT = "<If"
SLOW_FORMAT = "<Iffff"
SLOW_PERIOD_MS = 2000

# The other streams and the flash log hold a uint32 time, then int16s of value x scale.
MISSING = -32768
SLOW_SCALES = (1000, 0.5, 100, 100)  # O2 %, CO2 ppm, degrees C, %RH
EXTRA_SCALES = (20, 0.05, 1, 1, 100)  # hPa, STC31 ppm, beats/min, W, km/h
LIVE_SCALES = (1, 1, 100, 100, 1000, 1, 1, 1)  # VO2, VO2max, VE, rate, RER, kcal, flags, test
# Step, protocol, seconds in the step, seconds left, planned W or km/h, rpm, trainer, advice
GUIDE_SCALES = (1, 1, 1, 1, 10, 1, 1, 1)
# Test, protocol, VO2, kg, peak beats/min, peak W or km/h, seconds of work, advice
RESULT_SCALES = (1, 1, 1, 100, 1, 10, 1, 1)
BATCH_SAMPLES = 8
BATCH_PERIOD_MS = 10
ROOT_SCALE = 1400  # pressure travels as its signed square root, which goes with flow

# LivePacket flags
DEMO = 1
FLOW_LIMIT = 2
CO2_CLIPPED = 4
O2_SETTLING = 8
O2_WORN = 16
STALE_AIR = 32
SENSOR_FAULT = 64
BATTERY_LOW = 128
DISK_LOW = 256
DISK_FULL = 512
NO_BASELINE = 1024
SETTINGS_DAMAGED = 2048
CRASHED = 4096

# A guided test's protocol
BIKE_RAMP = 1
RUN_RAMP = 2
BIKE_STEPS = 3
RUN_STEPS = 4
REST = 5

# Its steps, in order
STEP_SCREENING = 1
STEP_CONSENT = 2
STEP_SETTLE = 3
STEP_OPENING_AIR = 4
STEP_SEAL = 5
STEP_WARM_UP = 6
STEP_WORK = 7
STEP_COOL_DOWN = 8
STEP_CLOSING_AIR = 9
STEP_RESULT = 10

# Who sets the load
TRAINER_CUED = 0
TRAINER_ASKED = 1
TRAINER_HELD = 2
TRAINER_IGNORES = 3
TRAINER_REFUSED = 4
TRAINER_LOST = 5

# Its advice, a bit each
LOW_FOR_LOAD = 1
HIGH_FOR_LOAD = 2
NO_BREATH = 4
STILL_WORN = 8
NO_OPENING_AIR = 16
NO_CLOSING_AIR = 32
LOAD_PLANNED = 64
MADE_UP = 128
SENSOR_TROUBLE = 256
TOO_SHORT = 512
SLOWED = 1024
UNCALIBRATED = 2048
FLOW_LOST = 4096
HAS_MIXTURE = 8192  # beside UNCALIBRATED, these two say which calibration the mask does have
HAS_BAG = 16384
# A result with any of these is doubtful.
DOUBTS = (
    LOW_FOR_LOAD
    | HIGH_FOR_LOAD
    | NO_BREATH
    | NO_OPENING_AIR
    | SENSOR_TROUBLE
    | TOO_SHORT
    | FLOW_LOST
)

# A command is its number, a tag that the reply repeats, and the arguments of COMMAND_FORMATS.
HELLO = 0
OPEN = 1
READ = 2
START = 3
STOP = 4
FETCHED = 5
DELETE = 6
STAGE = 7
APPLY = 8
RESTART = 9
SPIROMETRY = 10
FAN = 11
RECALIBRATE = 12
START_GUIDED = 13
NEXT_STEP = 14
START_SIZED = 15
COMMAND_FORMATS = (
    "", "<BH", "<IH", "<I", "<I", "<HII", "<HI", "<H16s", "<HI", "", "<B", "<B", "<H",
    "<IBBHH", "<IB", "<IBBHHH",
)  # fmt: skip
REPLY_FORMAT = "<BBBI"  # command, tag, status, value
BLOCK_BYTES = 18  # a DATA packet is a uint16 block number, then this much of the document
STAGE_BYTES = 16
PATCH_MAX_BYTES = 512

# Reply status
OK = 0
MALFORMED = 1
PRESS_BUTTON = 2
REFUSED = 3
NOT_FOUND = 4
BUSY = 5
FAILED = 6

# What OPEN opens
INFO = 0
LISTING = 1
TEST = 2
HEALTH = 3
SETTINGS = 4
RESULTS = 5
ENTRY_FORMAT = "<HIIB"  # a LISTING row: number, random mark, bytes, fetched


class Refusal(Exception):
    """Why a command is not carried out. Its one argument is the reply's status."""


def uuid(channel: int) -> str:
    return "7a3f%04x-5c1e-4b8a-9d42-6f2b8e0c11a7" % channel


def to_int16(value: float, scale: float) -> int:
    """MISSING stands for NaN, and for anything that does not fit."""
    scaled = value * scale
    return round(scaled) if -32767 <= scaled <= 32767 else MISSING


def to_pa(root: int) -> float:
    return NAN if root == MISSING else root * abs(root) / (ROOT_SCALE * ROOT_SCALE)
