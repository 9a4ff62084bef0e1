"""What the report says of `coupling`."""
