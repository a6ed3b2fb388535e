"""A volume in plain words."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from partx.bounds.intervals import Volume


def percent(share: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Three significant digits."""
    rounded = Context(prec=3, rounding=rounding).create_decimal(Decimal(f"{100 * share:.12g}"))
    return f"{float(rounded):.3g}%"


def interval(lower: float, upper: float) -> str:
    """Rounded outward, so that the printed bounds still hold."""
    return f"{percent(lower, ROUND_FLOOR)} to {percent(upper, ROUND_CEILING)}"


def describe_volume(volume: Volume, falsified: bool, inconclusive: bool) -> str:
    """What may be concluded about the violating share. It never calls a system safe."""
    verb = "violates or is inconclusive" if inconclusive else "violates"
    estimate = f"An estimated {percent(volume.estimate)} of the input space {verb}"
    if falsified and not volume.estimate:
        estimate = "The violating share of the input space is too small for this run to estimate"
    if volume.lower is None or volume.upper is None:
        unbounded = "no distribution-free bound was earned"
        if falsified:
            return f"{estimate}; {unbounded}."
        return f"{estimate}, but that is no guarantee: {unbounded}."
    if falsified:
        return (
            f"{estimate} (distribution-free 95% interval: {interval(volume.lower, volume.upper)})."
        )
    return (
        f"With 95% confidence, at most {percent(volume.upper, ROUND_CEILING)} of the input space "
        f"{verb} (distribution-free). A smaller violating set is not ruled out."
    )
