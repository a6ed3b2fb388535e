"""The search for an operating envelope: it learns, fixes a ladder, and tests that with draws."""
