"""Calibration and bench checks. `syringe`, `warmth`, `gases`, `bag` and `bench` judge a recording
with no I/O. `guide` makes one from a live mask, `storing` writes to the mask, and `printed`
applies a saved result to another recording.
"""
