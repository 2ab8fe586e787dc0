"""Trains the Q-tables of `acoa` and `acoa-published`, and prints them as `q_tables.json` holds them.

    python -m benchmarks.search_q_table

Takes about 20 seconds. No benchmark or study uses these problems.
"""

import json

from application_layer.search.acoa.temperature import table_to_json
from application_layer.search.training import trained_published_table, trained_table
from simulators.generator import generate

SEEDS = range(9000, 9006)
ITERATIONS = 120

if __name__ == "__main__":
    problems = [generate(size, seed) for seed in SEEDS for size in ("small", "medium", "large")]
    tables = {
        "acoa": trained_table(problems, ITERATIONS),
        "acoa-published": trained_published_table(problems),
    }
    print(json.dumps({name: table_to_json(table) for name, table in tables.items()}, indent=2))
