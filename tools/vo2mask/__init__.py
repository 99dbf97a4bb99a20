"""Desktop tools for the vo2mask: flash it, record from it, and turn breath into results."""
