"""The analysis `gaussian_sources`."""
