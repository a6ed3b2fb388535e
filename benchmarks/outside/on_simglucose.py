"""simglucose: an adult with type 1 diabetes eats, doses insulin by a guess, and wears a pump."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from simglucose.patient.t1dpatient import PATIENT_PARA_FILE, Action, T1DPatient

import sbtg
from outside.requirement import Requirement

STEP = 1.5  # minutes
TIMES = np.arange(401) * STEP
MEALS = sbtg.Events(
    count=sbtg.Integer(1, 3), time=(0, 420), gap=30, grams=(10, 80), guess=(0.7, 1.3)
)


def load():
    return pd.read_csv(PATIENT_PARA_FILE).set_index("Name", drop=False).loc["adult#001"]


def spread(meals, amount, minutes):
    """The rate in each step, if each meal's amount is taken evenly over so many minutes."""
    edges = np.append(TIMES, TIMES[-1] + STEP)
    taken = sum(amount(meal) * np.clip((edges - meal["time"]) / minutes, 0, 1) for meal in meals)
    return np.diff(taken) / STEP


@sbtg.system(static={"meals": MEALS, "basal": (0.85, 1.15)}, horizon=TIMES[-1], setup=load)
def patient(inputs, row):
    # The package's equations, under Euler's method: its own solver takes fifty times as long.
    meals, person = inputs.static["meals"], SimpleNamespace(**row)
    state = row.iloc[2:15].to_numpy(dtype=float)
    basal = inputs.static["basal"] * person.u2ss * person.BW / 6000
    eating = spread(meals, lambda meal: meal["grams"], 12)
    boluses = spread(meals, lambda meal: meal["grams"] * meal["guess"] / 15, 3)
    glucose, stomach, eaten = [], 0.0, 0.0
    for grams, before, bolus in zip(eating, [0, *eating], boluses, strict=False):
        glucose.append(state[3] / person.Vg)
        if grams and not before:
            stomach, eaten = state[0] + state[1], 0.0
        eaten += grams * STEP
        pump = basal * np.clip(1 + (state[12] / person.Vg - 130) / 50, 0, 3)
        state = state + STEP * T1DPatient.model(
            0, state, Action(grams, pump + bolus), person, stomach, eaten
        )
    return sbtg.Trace(TIMES, {"glucose": glucose})


REQUIREMENTS = {
    "low glucose": Requirement(patient, "always glucose > limit", (0, 140), "events"),
    "long high": Requirement(
        patient, "always[0,480] eventually[0,120] glucose < limit", (100, 400), "events"
    ),
}
