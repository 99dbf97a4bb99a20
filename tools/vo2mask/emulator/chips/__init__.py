"""Byte-level models of the chips, as strict as the parts. They share no code with the drivers."""
