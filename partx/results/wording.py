"""A volume in plain words."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from partx.bounds.intervals import Volume

# What a volume is a share of: uniform inputs, inputs with distributions, or a random simulator's.
OF_SPACE = "of the input space"
OF_INPUTS = "of the inputs, by their distributions"
OF_SIMULATIONS = "of simulations"


def percent(share: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Three significant digits."""
    rounded = Context(prec=3, rounding=rounding).create_decimal(Decimal(f"{100 * share:.12g}"))
    return f"{float(rounded):.3g}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def interval(lower: float, upper: float) -> str:
    """Rounded outward, so that the printed bounds still hold."""
    return f"{percent(lower, ROUND_FLOOR)} to {percent(upper, ROUND_CEILING)}"


def describe_volume(
    volume: Volume, falsified: bool, inconclusive: bool, noun: str = OF_SPACE
) -> str:
    """What may be concluded about the violating share. It never calls a system safe."""
    verb = "violates or is inconclusive" if inconclusive else "violates"
    if noun != OF_SPACE:
        verb = "violate or are inconclusive" if inconclusive else "violate"
    subject = f"{noun}," if "," in noun else noun
    estimate = f"An estimated {percent(volume.estimate)} {subject} {verb}"
    if falsified and not volume.estimate:
        estimate = f"The violating share {subject} is too small for this run to estimate"
    if volume.lower is None or volume.upper is None:
        unbounded = "no distribution-free bound was earned"
        if falsified:
            return f"{estimate}; {unbounded}."
        return f"{estimate}, but that is no guarantee: {unbounded}."
    basis = ""
    if volume.draws is not None:
        basis = f", from {count(volume.draws, 'random draw')}"
    if falsified:
        bounds = interval(volume.lower, volume.upper)
        return f"{estimate} (distribution-free 95% interval: {bounds}{basis})."
    return (
        f"With 95% confidence, at most {percent(volume.upper, ROUND_CEILING)} {subject} "
        f"{verb} (distribution-free{basis}). A smaller violating set is not ruled out."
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
        sentences.append(f"The share is {side} the target of {100 * target:.6g}%.")
    return sentences
