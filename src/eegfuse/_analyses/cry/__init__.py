"""The analysis `cry`."""
