"""The analysis `bubbles`."""
