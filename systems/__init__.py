"""Systems under test: `systems.f16`, `systems.cars` and the paper's functions, as named problems."""
