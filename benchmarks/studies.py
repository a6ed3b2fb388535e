"""Many small seeded runs, kept in a file so that a study can be stopped and taken up again."""

import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import folder


class Study:
    def __init__(self, arguments, name):
        self.workers = arguments.workers
        self.path = folder(arguments, f"{name}.jsonl")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        self.known = dict(json.loads(line) for line in lines if line.endswith("]]"))

    def run(self, function, case, runs):
        """A row of numbers for each seed, from `function(*case, seed)`."""
        keys = [f"{function.__name__} {case} {seed}" for seed in range(runs)]
        seeds = [seed for seed in range(runs) if keys[seed] not in self.known]
        with ProcessPoolExecutor(self.workers) as pool, self.path.open("a") as file:
            each = pool.map if self.workers > 1 else map
            for seed, numbers in zip(seeds, each(partial(function, *case), seeds), strict=True):
                self.known[keys[seed]] = [float(number) for number in numbers]
                print("\n" + json.dumps([keys[seed], self.known[keys[seed]]]), end="", file=file)
                file.flush()
        return np.array([self.known[key] for key in keys])
