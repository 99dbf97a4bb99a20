"""Stage 2: from the gas sensors' readings to the gas of each breath."""
