"""Tools that know nothing of testing: files, processes, fingerprints and lookup by name."""
