"""What the report says of `eeg_informed`."""
