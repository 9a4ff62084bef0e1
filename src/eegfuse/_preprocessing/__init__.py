"""The decisions of those steps of preprocessing that need several packages."""
