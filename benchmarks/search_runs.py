"""Solves problem files one after another, and prints what it found. It uses only what 0.1.0 offered.

So `benchmarks.search` can run it on today's code and on a release, in the same way. Each line of its input is
a JSON list of a path, seconds and a seed.
"""

import json
import resource
import sys
from dataclasses import asdict

import pultra

if __name__ == "__main__":
    for request in sys.stdin:
        path, seconds, seed = json.loads(request)
        front = pultra.solve(path, seconds=seconds, seed=seed, workers=2)
        objectives = [asdict(schedule.objectives) for schedule in front.schedules]
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(json.dumps([objectives, front.chosen, megabytes]), flush=True)
