"""Stage 4: what the breaths say about the person."""
