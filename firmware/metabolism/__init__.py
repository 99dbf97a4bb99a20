"""From samples to breaths, gas fractions and live VO2."""
