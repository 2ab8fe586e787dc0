"""`pultra generate`."""

from pathlib import Path
from typing import Annotated, Literal

import typer


def generate(
    size: Annotated[Literal["small", "medium", "large"], typer.Option(help="The plant's size.")] = "small",
    seed: Annotated[
        int, typer.Option(min=0, max=2**63 - 1, help="The same seed gives the same problem.")
    ] = 0,
    out: Annotated[Path | None, typer.Option(help="The file to write; standard output if not given.")] = None,
    limits: Annotated[
        bool, typer.Option("--limits", help="Add counted dies, a setup crew with shifts, and deadlines.")
    ] = False,
) -> None:
    """Make a random problem file."""
    import json

    from pultra.files import require_writable, write_file
    from simulators import generator

    text = json.dumps(generator.generate(size, seed, limits).to_json(), indent=1) + "\n"
    if out is None:
        print(text, end="")
    else:
        require_writable(out)
        write_file(out, text)
