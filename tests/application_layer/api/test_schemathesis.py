"""FUZZ_EXAMPLES makes the run longer."""

import os
import subprocess
import sys

from data_layer.records.database import open_database
from pultra.wiring.serving import listen, serving
from tests.support.api import backend_of
from tests.support.floor import SPEED, Floor

# Names that the plant knows, so that requests get past the look-ups.
SETTINGS = """
[dictionaries]
lines = { values = ["A", "B"] }
models = { values = ["X", "Y"] }
ids = { values = ["O", "1"] }
[parameters]
"path.line" = { dictionary = "lines", probability = 0.7 }
"path.id" = { dictionary = "ids", probability = 0.3 }
"body.line" = { dictionary = "lines", probability = 0.7 }
"body.model" = { dictionary = "models", probability = 0.7 }
"""


def test_no_request_that_schemathesis_can_think_of_gives_a_500_or_an_undocumented_status(tmp_path):
    floor = Floor(engine=open_database(tmp_path / "records.db"))
    backend = backend_of(floor, tmp_path, inject=lambda event: None)
    floor.start("A")
    floor.run(1, A=SPEED, B=0)
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    examples = os.environ.get("FUZZ_EXAMPLES")
    options = [
        "--checks=not_a_server_error,status_code_conformance",
        f"--phases={'coverage,fuzzing' if examples else 'fuzzing'}",
        f"--max-examples={examples or 5}",
        "--seed=1",
        "--suppress-health-check=all",
    ]

    with serving(backend, listen("127.0.0.1", 0)) as url:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{url}/openapi.json", *options]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    print(run.stdout)
    assert run.returncode == 0, run.stderr
    assert len(floor.state.metadata.triggers) > 0
    assert floor.replanner.replan()
