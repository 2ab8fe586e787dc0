"""Generated problems of other shapes than the paper's. Their goal is the least weighted tardiness."""

import random

from plant_model.solvable import parse_problem

SLOPE_HOURS = 100_000
"""Each window falls so slowly that the satisfaction missed, times this, is the weighted tardiness."""

SHAPES = {
    "one line, few late": {"jobs": 60, "lines": 1, "models": 60, "tightness": 0.3},
    "one line, most late": {"jobs": 100, "lines": 1, "models": 100, "tightness": 0.7},
    "four lines, families": {"jobs": 120, "lines": 4, "models": 8, "tightness": 0.4},
    "ten lines, downtime": {"jobs": 250, "lines": 10, "models": 250, "tightness": 0.3, "stops": 4},
}


def one_layer_jobs(jobs, lines, models, tightness, stops=0, seed=0):
    """Equal lines in one workshop. The higher the `tightness`, the more jobs are late."""
    rng = random.Random(seed)
    hours = {f"M{n}": rng.randint(20, 150) for n in range(models)}
    of_job = [f"M{job % models}" for job in range(jobs)]
    span = sum(hours[model] + 12 for model in of_job) / lines
    dues = [round(span * (1 - tightness) * rng.uniform(0.5, 1.5)) for _ in of_job]

    def downtime():
        return [[begin := round(span * (n + rng.uniform(0.5, 1)) / stops), begin + 30] for n in range(stops)]

    return parse_problem(
        {
            "format": 1,
            "name": "one-layer jobs",
            "workshops": [
                {"id": "W", "lines": [{"id": f"L{n}", "downtime": downtime()} for n in range(lines)]}
            ],
            "models": [{"id": id_, "layers": [{"length_m": 100, "hours": h}]} for id_, h in hours.items()],
            "setup_hours": {
                one: {other: rng.randint(0, 50) for other in hours if other != one} for one in hours
            },
            "orders": [
                {
                    "id": f"O{job}",
                    "model": model,
                    "quantity": 1,
                    "weight": rng.randint(1, 9),
                    "window": [None, None, due, due + SLOPE_HOURS],
                }
                for job, (model, due) in enumerate(zip(of_job, dues, strict=True))
            ],
        }
    )
