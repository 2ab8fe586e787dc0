"""`pultra init`."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from typer import Argument

from plant_model.errors import InputError


def init(folder: Annotated[Path, Argument(help="Where to write them.")] = Path()) -> None:
    """Write a commented pultra.toml and an example workbook. Nothing is overwritten."""
    from importlib.resources import files

    from data_layer.sheets.example import example_workbook
    from plant_model.clock import to_datetime, wall_clock
    from pultra.files import make_folder, write_file

    contents = {
        folder / "plant.xlsx": example_workbook(to_datetime(wall_clock()), _local_zone()),
        folder / "pultra.toml": files("pultra").joinpath("example.toml").read_bytes(),
    }
    make_folder(folder)
    missing = [path for path in contents if not os.path.lexists(path)]
    if not missing:
        raise InputError("already has plant.xlsx and pultra.toml; nothing was written", str(folder.resolve()))
    for path, content in contents.items():
        if path in missing:
            write_file(path, content)
        print(f"Wrote {path}" if path in missing else f"Kept {path}, which was there already")
    print("Type your plant over the example in the workbook, and delete the sheets that you do not need.")
    print("Then run `pultra serve` in that folder. It reads the workbook only at its first start.")


def _local_zone() -> str:
    """This machine's IANA zone, where it tells. Python knows only its present offset."""
    for name in (os.environ.get("TZ", "").lstrip(":"), str(Path("/etc/localtime").resolve())):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(name.rpartition("zoneinfo/")[2]).key
    return "UTC"
