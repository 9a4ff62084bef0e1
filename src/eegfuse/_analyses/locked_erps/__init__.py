"""The analysis `locked_erps`."""
