"""A volume in plain words."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from partx.bounds.intervals import Volume

# What a volume is a share of: uniform inputs, inputs with distributions, or a random simulator's.
OF_SPACE = "of the input space"
OF_INPUTS = "of the inputs"
OF_SIMULATIONS = "of simulations"
LOOSE_ESTIMATE = "covers only the violations that the search found, and may be far too low"
# An estimate that is so many times smaller than the upper bound must not lead the sentence.
_LOOSE = 30


def percent(share: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Three significant digits."""
    rounded = Context(prec=3, rounding=rounding).create_decimal(Decimal(f"{100 * share:.12g}"))
    return f"{float(rounded):.3g}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def interval(lower: float, upper: float) -> str:
    """Rounded outward, so that the printed bounds still hold."""
    return f"{percent(lower, ROUND_FLOOR)} to {percent(upper, ROUND_CEILING)}"


def is_loose(volume: Volume) -> bool:
    """Whether violations that no draw met could be far more common than all that were seen."""
    return volume.upper is not None and 0 < _LOOSE * volume.estimate < volume.upper


def describe_volume(
    volume: Volume, falsified: bool, inconclusive: bool, noun: str = OF_SPACE
) -> str:
    """What may be concluded about the violating share. It never calls a system safe."""
    verb = "violates or is inconclusive" if inconclusive else "violates"
    if noun != OF_SPACE:
        verb = "violate or are inconclusive" if inconclusive else "violate"
    estimate = f"An estimated {percent(volume.estimate)} {noun} {verb}"
    if falsified and not volume.estimate:
        estimate = "The violations are too rare for this run to estimate how often they occur"
    if volume.lower is None or volume.upper is None:
        if falsified:
            return f"{estimate}; there is no confidence bound."
        return f"{estimate}, but that is no guarantee: there is no confidence bound."
    draws = [] if volume.draws is None else [f"from {count(volume.draws, 'random draw')}"]
    basis = f" ({draws[0]})" if draws else ""
    if falsified and is_loose(volume):
        bounds = interval(volume.lower, volume.upper)
        return (
            f"With 95% confidence, {bounds} {noun} {verb}{basis}. The estimate, "
            f"{percent(volume.estimate)}, {LOOSE_ESTIMATE}."
        )
    if falsified:
        bounds = f"95% confidence interval: {interval(volume.lower, volume.upper)}"
        return f"{estimate} ({', '.join([bounds, *draws])})."
    return (
        f"With 95% confidence, at most {percent(volume.upper, ROUND_CEILING)} {noun} "
        f"{verb}{basis}. Rarer violations may still exist."
    )


def describe_goal(volume: Volume, aim: str, target: float | None) -> list[str]:
    """The sentences that a run's aim and target add."""
    sentences = []
    if aim == "estimate":
        sentences.append(
            "The estimate covers only the failure modes that were found; the bounds cover all."
        )
    if target is not None:
        side = "not shown to be below or above"
        if volume.upper is not None and volume.upper < target:
            side = "shown to be below"
        elif volume.lower is not None and volume.lower > target:
            side = "shown to be above"
        sentences.append(f"The violating share is {side} the target of {100 * target:.6g}%.")
    return sentences
