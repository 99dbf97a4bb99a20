"""A test as an activity file, for training platforms."""
