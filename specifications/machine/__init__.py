"""The compiled stack machine of our own monitor, and the samples that its operators look at."""
