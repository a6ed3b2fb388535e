"""A result as plain data, and back. The samples and the domain are stored by the caller."""

from dataclasses import asdict
from typing import Any

import numpy as np

from partx.arrays import Floats
from partx.box import Box
from partx.domain import Domain
from partx.intervals import Volume
from partx.landscape import Patch
from partx.region import Label, Region
from partx.result import Result
from partx.theorems import Theorem


def dump(result: Result) -> dict[str, Any]:
    return {
        "volume": asdict(result.volume),
        "theorems": [asdict(theorem) for theorem in result.theorems],
        "regions": [
            vars(region) | {"model": patch.recipe()}
            for region, patch in zip(result.regions, result._patches, strict=True)
        ],
    }


def restore(data: dict[str, Any], x: Floats, y: Floats, domain: Domain) -> Result:
    regions, patches = [], []
    for entry in data["regions"]:
        fields = entry | {key: tuple(entry[key]) for key in ("lower", "upper", "samples")}
        recipe = fields.pop("model")
        regions.append(Region(**(fields | {"label": Label(entry["label"])})))
        patches.append(
            Patch(
                Box(np.array(entry["lower"]), np.array(entry["upper"])),
                np.array(recipe["rows"], dtype=np.int64),
                np.array(recipe["training"], dtype=np.int64),
                log_lengths=recipe["log_lengths"],
                gaussian=recipe["gaussian"],
            )
        )
    return Result(
        x=x,
        y=y,
        regions=tuple(regions),
        volume=Volume(**data["volume"]),
        theorems=tuple(Theorem(**theorem) for theorem in data["theorems"]),
        _domain=domain,
        _patches=tuple(patches),
    )
