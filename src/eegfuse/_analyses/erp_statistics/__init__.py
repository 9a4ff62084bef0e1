"""The analysis `erp_statistics`."""
