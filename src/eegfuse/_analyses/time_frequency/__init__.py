"""The analysis `time_frequency`."""
