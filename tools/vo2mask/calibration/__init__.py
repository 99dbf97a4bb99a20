"""Calibration and bench checks. `syringe`, `gases` and `bench` judge a recording with no I/O,
`guide` makes one from a live mask, and `storing` writes to the mask.
"""
