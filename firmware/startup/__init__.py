"""Code that runs once, at boot, and is then dropped from memory."""
