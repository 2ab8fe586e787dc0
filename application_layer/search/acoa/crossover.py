"""Crosses the tuned decoder's genes."""

import numpy as np

from application_layer.search.kernels.layout import REASSIGN, STEP, Floats, Genes, ProblemArrays, Records


def crossed(plant: ProblemArrays, base: Genes, donor: Genes, workshop: int) -> Genes:
    """`base`, with one workshop as `donor` has it. The sets that lose their place go where `donor` has them.

    Both parents must have been decoded, since steps are merged by the hour that they ended.
    """
    donated = np.zeros(len(plant.sets), np.bool_)
    for steps in (base.steps, donor.steps):
        donated[steps["set"][steps["workshop"] == workshop]] = True
    kept, given = ~donated[base.steps["set"]], donated[donor.steps["set"]]
    steps = np.concatenate([base.steps[kept], donor.steps[given]], dtype=STEP)
    steps["inputs"][donated[steps["set"]] & (steps["workshop"] != workshop)] = REASSIGN
    hours = np.concatenate([_hours_reached(base.steps)[kept], _hours_reached(donor.steps)[given]])
    line = np.where(donated[plant.tasks["set"]], donor.line, base.line)
    return Genes(steps[np.argsort(hours, kind="stable")], line)


def _hours_reached(steps: Records) -> Floats:
    """The latest end so far in each step's workshop. Sorting by it keeps a parent's own sequences."""
    hours: Floats = steps["end"].copy()
    for workshop in np.unique(steps["workshop"]):
        own = steps["workshop"] == workshop
        hours[own] = np.maximum.accumulate(hours[own])
    return hours
