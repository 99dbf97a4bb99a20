"""What the mask keeps on flash: settings, tests and the last crash."""
