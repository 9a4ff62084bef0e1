"""The analysis `separation`."""
