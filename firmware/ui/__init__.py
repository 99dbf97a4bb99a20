"""The screen, and what the buttons do there."""
