"""The portfolio search for a first violation, over the whole box.

A requirement is violated if any one of its *disjuncts* holds, and each has a local search with an
*incumbent*, the sample to improve on. For each point, one bandit chooses a disjunct, and another
chooses which of the `proposers` is to improve on its incumbent.
"""
