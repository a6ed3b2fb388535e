"""What a simulation gives: the trace, and the tables that traces are read from."""
