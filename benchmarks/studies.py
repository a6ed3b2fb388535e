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
        return self.run_each(function, [case], runs)[0]

    def run_each(self, function, cases, runs):
        """The same for several cases, which share the workers."""
        jobs = {
            f"{function.__name__} {case} {seed}": (*case, seed)
            for case in cases
            for seed in range(runs)
        }
        missing = [key for key in jobs if key not in self.known]
        with ProcessPoolExecutor(self.workers) as pool, self.path.open("a") as file:
            each = pool.map if self.workers > 1 else map
            results = each(partial(_call, function), [jobs[key] for key in missing])
            for key, numbers in zip(missing, results, strict=True):
                self.known[key] = [float(number) for number in numbers]
                print("\n" + json.dumps([key, self.known[key]]), end="", file=file)
                file.flush()
        return np.split(np.array([self.known[key] for key in jobs]), len(cases))


def _call(function, arguments):
    return function(*arguments)
