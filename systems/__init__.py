"""Systems under test and their problems: ARCH-COMP's seven models and the paper's functions."""
