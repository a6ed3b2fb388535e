"""What a search returns: its regions, their models, and both as words and as plain data."""
