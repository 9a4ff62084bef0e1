"""The analysis `cca`."""
