"""Stage 1: from pressure samples to exhalations and their flow."""
