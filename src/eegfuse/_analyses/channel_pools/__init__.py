"""The analysis `channel_pools`."""
