"""What runs and campaigns found, apart from the ways to show it."""
