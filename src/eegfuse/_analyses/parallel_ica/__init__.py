"""The analysis `parallel_ica`."""
