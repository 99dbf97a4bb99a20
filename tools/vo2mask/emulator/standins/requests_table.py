"""The numbers that the stand-ins and the board model agree on. Both import this file."""

MARK = 0xFF  # never part of UTF-8, so never part of printed text

IDLE = 1
PIN_SETUP = 2
PIN_WRITE = 3
I2C_SETUP = 4
I2C_WRITE = 5
I2C_READ = 6
SPI_WRITE = 7
FLASH_READ = 8
FLASH_PROGRAM = 9
FLASH_ERASE = 10
NOTIFY = 11
CALL = 12  # anything rare, as JSON
NEXT_JOB = 13
PEEK = 14
ADC_READ = 15
FEED = 16

WANTS_BREAK = 1
WANTS_IRQ = 2
WANTS_PEEK = 4

# Pin modes and pulls, as on the ESP32
IN = 1
OUT = 3
OPEN_DRAIN = 7
PULL_DOWN = 1
PULL_UP = 2
