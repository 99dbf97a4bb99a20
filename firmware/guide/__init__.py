"""The guided test: its steps, its loads, the trainer and the result."""
