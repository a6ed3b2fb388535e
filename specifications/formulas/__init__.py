"""A formula as a tree: as it was written, and in the few core operators that are evaluated."""
