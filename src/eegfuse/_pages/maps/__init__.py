"""Brain maps on their anatomy, with their clusters."""
