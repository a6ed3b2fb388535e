"""The Part-X paper's algorithm: the partition, its labels, and who gets the next samples.

Start at `search.py`, which runs `loop.py`.
"""
