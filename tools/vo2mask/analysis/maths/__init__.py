"""Tools and formulas that every stage uses."""
