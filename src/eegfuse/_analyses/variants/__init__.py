"""The analysis `variants`."""
