"""What a simulation is given, and the space of vectors through which it is searched."""
