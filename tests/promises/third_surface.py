"""What the third release added for programs to rely on, in facts like those of `surface`.

`release-3/surface/` holds every fact that was new then, written from `tests/` by

    python -m promises.third_surface promises/release-3/surface

and again in the environment of `make test-outside`, with `third_scenic` as a last argument.
"""

import contextlib
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

from promises import second_surface, surface

import sbtg

# What a record keeps in order to resume, which the export passes on.
NO_PROMISE = re.compile(r"\.(fingerprints|salted_draws_after|fresh_seed|mining|verdicts = \d)\b")

LOADED = """
import sbtg

def load():
    return 0.8

def simulate(inputs, limit):
    return sbtg.Trace([0, 1], {"y": [limit - inputs.static["a"]] * 2})

plant = sbtg.system(static={"a": (0, 1), "b": (0, 1)}, setup=load)(simulate)
"""


@contextlib.contextmanager
def users_folder():
    with second_surface.users_folder():
        Path("loaded.py").write_text(LOADED)
        Path("actors.csv").write_text("time,id,y\n0,1,1\n0,2,5\n1,1,\n1,2,6\n2,1,3\n2,2,7\n")
        Path("weather.csv").write_text(
            "air,dew\n" + "".join(f"{k},{k * k % 7}\n" for k in range(30))
        )
        Path("model.in").write_text("time,y\n0,{{ a }}\n2,{{ a }}\n")
        Path("loaded.toml").write_text(
            'requirement = "always y > 0"\nsystem = { problem = "loaded.py:plant" }'
        )
        yield


def third_names():
    return surface.name_facts({"sbtg.plots": ["envelope"]})


def third_scenic():
    return surface.name_facts({"sbtg.integrations.scenic": ["Scenario"]})


def third_objects():
    with users_folder():
        options = sbtg.Options(budget=400)
        found = sbtg.envelope(sbtg.load_problem("loaded.toml"), target=0.05, options=options)
    yield f"an envelope is a Result: {isinstance(found, sbtg.Result)}"
    yield from surface.object_facts({"envelope": found})
    for element in ElementTree.fromstring(found.export("junit")).iter():
        yield f"the JUnit export has <{element.tag}>"
        yield from (f"the JUnit export's <{element.tag}> has {name}" for name in element.attrib)


COMMANDS = [
    "envelope loaded.toml --target 0.05 --budget 400 --out out --json",
    "export out --format envelope",
    "export out --format junit",
    "envelope loaded.toml --spec 'y > 5' --target 0.05 --budget 200",
    "run loaded.toml --budget 30 --asynchronous --time-limit 1h --learn-from out --json",
    "check 'always y < 4' actors.csv --where id=1 --hold --plot why.png --json",
    "check 'always (y > 1 -> eventually[0,1] y > 9)' trace.csv --json",
]


def third_outputs():
    with users_folder():
        yield from surface.command_facts(COMMANDS)


EXPERIMENTS = {
    "kinds": """
        requirement = "always y > 0"
        optimizer = "uniform"
        system = { function = "loaded.py:simulate", setup = "loaded.py:load", horizon = 1 }
        [static]
        a = [0, 1]
        q = [[0, 1], [0, 2]]
        meals = { events = { count = { integer = [1, 3] }, gap = 0.1, grams = [10, 80] } }
        "u, v" = { distribution = "multivariate_normal", mean = [5, 2], cov = [[4, 1], [1, 1]] }
        "oil, gas" = { distribution = "dirichlet", alpha = [1, 2] }
        "air, dew" = { distribution = "observed", table = "weather.csv" }
        [signals.pedal]
        range = [0, 1]
        points = 3
        rate = 0.5
        [signals.push.pulses]
        height = [-1, 1]
        width = [0.1, 0.2]
        count = 2
        gap = 0.1
        [options]
        budget = 3
        confirm = false
        asynchronous = true
        time_limit = "1h"
        out = "kinds"
    """,
    "templates": """
        requirement = "always y > 0"
        optimizer = "uniform"
        static = { a = [0.1, 1] }
        options = { budget = 1, out = "templates" }
        [system]
        program = ["cp", "model.in", "model.csv"]
        templates = ["model.in"]
        output = "model.csv"
        keep_failed = "failed"
        horizon = 2
    """,
}


def third_experiment_files():
    with users_folder():
        yield from surface.experiment_facts(EXPERIMENTS, second_surface.FMU)


TOPICS = [third_names, third_scenic, third_objects, third_outputs, third_experiment_files]

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    for topic in (*surface.TOPICS, *second_surface.TOPICS, *TOPICS):
        if sys.argv[2:] == [topic.__name__] or not (sys.argv[2:] or topic is third_scenic):
            known = set(surface.released(topic, ["release-1", "release-2"]))
            new = [f for f in surface.facts(topic) if f not in known]
            new = [
                f for f in new if not (NO_PROMISE.search(f) or second_surface.NO_PROMISE.search(f))
            ]
            if new:
                text = "".join(f"{fact}\n" for fact in new)
                (folder / f"{topic.__name__}.txt").write_text(text, encoding="utf-8")
