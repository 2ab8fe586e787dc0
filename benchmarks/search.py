"""The search's quality and speed, with two workers.

    python -m benchmarks.search [SECTION ...] [--release COMMIT] [--reference FOLDER]

Pultra's verifier checks every front. COMMIT is the release to compare with, 0.1.0 by default. FOLDER has
other people's problems, as `problems/wtsds-*.json`.

The sections, and about how long they take:

    quality   5 min   hypervolume beside the release, and the recommended schedule beside edd
    huge      3 min   the same on a plant ten times as large
    crews     4 min   plants with dies, crews and shifts
    optima    4 min   problems whose best satisfaction is known
    shapes    1 min   generated problems of other shapes, beside the release
    nsga2     1 min   beside pymoo's NSGA-II
    speed     2 min   moves a second, by workers and by size; start-up
    parts     4 min   the search with each part switched off
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

from application_layer.search.solver import compile_kernels
from benchmarks import search_parts, search_quality, search_speed
from benchmarks.search_common import FOLDER

RELEASE = "b51a283"
SECTIONS = {
    "quality": search_quality.beside_release,
    "huge": search_quality.huge,
    "crews": search_quality.with_crews,
    "optima": search_quality.beside_optima,
    "shapes": search_quality.other_shapes,
    "nsga2": search_speed.beside_nsga2,
    "speed": search_speed.speed,
    "parts": search_parts.worth_of_each_part,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--release", default=RELEASE, metavar="COMMIT", help="see above")
    parser.add_argument("--reference", type=Path, metavar="FOLDER", help="see above")
    parser.add_argument("sections", nargs="*", help="all of them by default")
    options = parser.parse_args()
    if unknown := set(options.sections) - SECTIONS.keys():
        parser.error(f"no section is called {', '.join(unknown)}")
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.run(
            ["git", "archive", options.release], cwd=FOLDER.parent, check=True, stdout=subprocess.PIPE
        )
        subprocess.run(["tar", "-x", "-C", folder], input=files.stdout, check=True)
        options.release = Path(folder)
        for section in options.sections or SECTIONS:
            SECTIONS[section](options)


if __name__ == "__main__":
    main()
