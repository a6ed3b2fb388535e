"""Systems under test and their problems: the F-16, the chasing cars and the paper's functions."""
