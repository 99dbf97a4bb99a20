# Also runs on every mpremote connection, so it starts nothing and never arms the watchdog.
import machine

machine.freq(240_000_000)
