"""One file for each chip, and for the bus, buttons, battery and watchdog."""
