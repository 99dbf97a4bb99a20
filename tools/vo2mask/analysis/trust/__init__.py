"""Stage 5: how far the measurement can be trusted."""
