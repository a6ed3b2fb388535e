"""Operating envelopes: what their limits speak of, how they are learnt, and how they are tested."""
