"""The analysis `across_conditions`."""
