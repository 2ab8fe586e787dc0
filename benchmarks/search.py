"""The search's quality and speed, with two workers.

    python -m benchmarks.search [SECTION ...] [--reference FOLDER]

Pultra's verifier checks every front. FOLDER adds other people's files: an independent judge,
`check_front.py`, and the problems `problems/wtsds-*.json`.

The sections, and about how long they take:

    quality   6 min   hypervolume beside the best known
    optima    2 min   problems whose best satisfaction is known
    nsga2     1 min   beside pymoo's NSGA-II
    speed     1 min   moves a second, by workers and by size; start-up
    parts     5 min   the search with each part switched off
"""

import argparse
from pathlib import Path

from application_layer.search.solver import compile_kernels
from benchmarks import search_parts, search_quality, search_speed

SECTIONS = {
    "quality": search_quality.beside_best_known,
    "optima": search_quality.beside_optima,
    "nsga2": search_speed.beside_nsga2,
    "speed": search_speed.speed,
    "parts": search_parts.worth_of_each_part,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--reference", type=Path, metavar="FOLDER", help="see above")
    parser.add_argument("sections", nargs="*", help="all of them by default")
    arguments = parser.parse_args()
    if arguments.reference and not (arguments.reference / "check_front.py").is_file():
        parser.error(f"{arguments.reference} has no check_front.py")
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"no section is called {', '.join(unknown)}")
    compile_kernels()
    for section in arguments.sections or SECTIONS:
        SECTIONS[section](arguments.reference)


if __name__ == "__main__":
    main()
