"""The tasks that read the sensors and keep them alive."""
