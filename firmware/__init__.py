"""Everything that runs on the mask, apart from boot.py and main.py."""

VERSION = "0.2.0"
