"""Operating envelopes: what they can limit, how they are learnt, and how they are tested."""
