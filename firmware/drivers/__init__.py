"""One file a chip. Each driver is handed its bus."""
