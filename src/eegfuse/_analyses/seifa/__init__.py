"""The analysis `seifa`."""
