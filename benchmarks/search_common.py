"""What the search benchmarks share: the problems, a solver, a front's score, and the tables."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np

from plant_model.schedule import Objectives
from simulators import bundled

FOLDER = Path(__file__).parent
PAPER_SIZED = ("enterprise", "small-1", "small-2", "medium-1", "medium-2", "large-1", "large-2")
SEEDS = (1, 2, 3)
WORKERS = 2


class SolveResult(NamedTuple):
    objectives: list[Objectives]
    """The verifier's figures, the most satisfying first."""
    chosen: int
    megabytes: float
    """The most that the process has used so far."""


def problem_file(name):
    return bundled.problem_path(name) or FOLDER / "problems" / f"{name}.json"


class Solver:
    """Solves in a process of its own, with the code of a checkout: by default this one."""

    def __init__(self, checkout=None):
        env = os.environ | {"PYTHONPATH": str(checkout or FOLDER.parent)}
        command = [sys.executable, "-P", FOLDER / "search_runs.py"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=env
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def solve(self, path, seconds, seed):
        print(json.dumps([str(path), seconds, seed]), file=self._process.stdin, flush=True)
        objectives, chosen, megabytes = json.loads(self._process.stdout.readline())
        return SolveResult([Objectives(**each) for each in objectives], chosen, megabytes)


def of_best_known(name, figures):
    """The hypervolume of some objectives, as a share of that of the best-known points."""
    best = json.loads((FOLDER / "best_known" / f"{name}.json").read_text())
    ours = [(each.satisfaction, each.setup_hours, each.load_deviation_hours) for each in figures]
    corner = [0, *best["box"][1:]]
    ours, theirs = (moocore.hypervolume(np.array(p) * [-1, 1, 1], ref=corner) for p in (ours, best["points"]))
    return ours / theirs


def print_head(*headings):
    print()
    print_row(*headings)
    print("|" + "---|" * len(headings))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
