"""Time, shared readings, formats and formulas, which every other folder may use."""
