"""Exact binomial bounds, and the error that each interval may spend."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Volume:
    """The share of the feasible inputs that violate, with its 95% bounds.

    The bounds need no model of the system. A failed or inconclusive evaluation counts as violating
    in `estimate` and `upper`, and not in `lower`.

    Attributes:
        estimate: the estimated share, from 0 to 1. It carries no guarantee.
        lower: the lower bound; None if the run gives no bound.
        upper: the upper bound; None if the run gives no bound.
        draws: the number of random evaluations behind the bounds, where it is known.

    Example:
        ```python
        import partx

        volume = partx.search(lambda x: x @ x - 0.25, [(-1, 1)] * 2, budget=100).volume
        assert volume.lower <= volume.estimate <= volume.upper
        ```
    """

    estimate: float
    lower: float | None = None
    upper: float | None = None
    draws: int | None = None


def allowed_error(earlier_intervals: int) -> float:
    """5%, halved for each extension of a run.

    Half of it goes to the upper bound, so all the upper bounds that a run ever gives hold together
    with probability 95%, even for a user who extends it until the bound is low enough.
    """
    return 0.05 * 0.5**earlier_intervals


def at_most(hits: int, trials: int, error: float) -> float:
    """The Clopper–Pearson upper bound on a probability, wrong with probability `error`."""
    from scipy.special import betainccinv

    return 1.0 if hits >= trials else float(betainccinv(hits + 1, trials - hits, error))


def at_least(hits: int, trials: int, error: float) -> float:
    """The matching lower bound."""
    from scipy.special import betaincinv

    return 0.0 if hits <= 0 else float(betaincinv(hits, trials - hits + 1, error))


def binomial_volume(violations: int, failures: int, trials: int, error: float) -> Volume:
    """The volume from independent uniform samples, their number fixed in advance."""
    return Volume(
        (violations + failures) / trials,
        at_least(violations, trials, error / 2),
        at_most(violations + failures, trials, error / 2),
        trials,
    )


def within_limits(volume: Volume | None, lower: float, upper: float) -> Volume:
    """The volume, clipped to limits that are certain. With no `volume`, just those limits."""
    if volume is None or volume.lower is None or volume.upper is None:
        return Volume(upper, lower, upper)
    estimate, low, high = (
        min(max(share, lower), upper) for share in (volume.estimate, volume.lower, volume.upper)
    )
    return Volume(estimate, low, high, volume.draws)
