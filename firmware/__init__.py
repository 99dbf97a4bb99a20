"""Everything that runs on the mask, apart from boot.py and main.py."""

VERSION = "0.1.0"
