"""Part-X: the scheduler, the search with its partition and labels, and certification.

Start at `scheduler.py`, which asks `loop.py` and then `certification.py` for points.
"""
