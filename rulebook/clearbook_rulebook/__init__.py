"""The clearing rules. Pure: no I/O, no wall clock, no randomness."""
