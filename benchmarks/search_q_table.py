"""Trains the Q-table of `acoa-published`, and prints it as `q_table.json` holds it.

    python -m benchmarks.search_q_table

Takes about 20 seconds. No benchmark or study uses these problems.
"""

import json

from application_layer.search.baselines.temperature import table_to_json
from application_layer.search.baselines.training import trained_table
from simulators.generator import generate

SEEDS = range(9000, 9006)

if __name__ == "__main__":
    problems = [generate(size, seed) for seed in SEEDS for size in ("small", "medium", "large")]
    print(json.dumps(table_to_json(trained_table(problems)), indent=2))
