"""The analyses. Each has a folder with its plan, its computing and its part of the report."""
