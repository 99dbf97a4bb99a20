"""Talking to a mask, over Bluetooth or USB."""
