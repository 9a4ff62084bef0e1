"""Any signal against the BOLD signal: rhythms, spikes, ratings."""
