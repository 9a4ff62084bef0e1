"""The analysis `covariates`."""
