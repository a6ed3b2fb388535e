"""A result as plain data, and back. The samples and the box are stored by the caller."""

from dataclasses import asdict
from typing import Any

import numpy as np

from partx.base.arrays import Floats
from partx.base.box import Box
from partx.base.values import Values
from partx.bounds.intervals import Volume
from partx.bounds.theorems import Theorem
from partx.models.kriging_kernels import NUGGET
from partx.results.landscape import Patch
from partx.results.region import Label, Region
from partx.results.result import Result, patches_of


def dump(result: Result) -> dict[str, Any]:
    return {
        "volume": asdict(result.volume),
        "stochastic": result.stochastic,
        "theorems": [asdict(theorem) for theorem in result.theorems],
        "regions": [
            vars(region) | {"model": _recipe(patch)}
            for region, patch in zip(result.regions, patches_of(result), strict=True)
        ],
    }


def _recipe(patch: Patch) -> dict[str, Any]:
    """A surrogate of the user's own has no recipe, and comes back as kriging."""
    recipe = {
        "rows": patch.rows.tolist(),
        "training": patch.training.tolist(),
        "log_lengths": patch.log_lengths,
        "gaussian": patch.gaussian,
        "nugget": patch.nugget,
    }
    if patch.feasible is not None:
        recipe["feasible"] = np.packbits(patch.feasible).tobytes().hex()
    return recipe


def restore(data: dict[str, Any], x: Floats, values: Values, box: Box) -> Result:
    regions, patches = [], []
    for entry in data["regions"]:
        fields = entry | {key: tuple(entry[key]) for key in ("lower", "upper", "samples")}
        recipe = fields.pop("model")
        regions.append(Region(**(fields | {"label": Label(entry["label"])})))
        bits = np.frombuffer(bytes.fromhex(recipe.get("feasible", "")), dtype=np.uint8)
        patches.append(
            Patch(
                Box(np.array(entry["lower"]), np.array(entry["upper"])),
                np.array(recipe["rows"], dtype=np.int64),
                np.array(recipe["training"], dtype=np.int64),
                np.unpackbits(bits).astype(bool) if len(bits) else None,
                log_lengths=recipe["log_lengths"],
                gaussian=recipe["gaussian"],
                nugget=recipe.get("nugget", NUGGET),
            )
        )
    return Result(
        x=x,
        y=values.y,
        inconclusive=values.inconclusive,
        regions=tuple(regions),
        volume=Volume(**data["volume"]),
        theorems=tuple(Theorem(**theorem) for theorem in data["theorems"]),
        stochastic=data.get("stochastic", False),
        _box=box,
        _patches=tuple(patches),
    )
