"""Surrogates of the function within one region, and the search for the point that they favour."""
