"""What the report says of `fusion`."""
