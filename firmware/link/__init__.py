"""Bluetooth and USB: clients, straps and trainers."""
