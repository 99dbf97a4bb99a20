"""Simulated inputs and drivers that the tests, the benches and the scripts share."""
