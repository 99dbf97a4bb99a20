"""Stage 3: flow and gas become a table of breaths, by either method."""
