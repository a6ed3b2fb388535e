"""Finding problems, optimizers and back ends: by name, in Python files and in experiment files."""
