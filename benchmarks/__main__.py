"""Measure the tables of docs/evidence, and write them into their pages."""

import argparse
import sys
import time
from pathlib import Path

from benchmarks import writing
from benchmarks.runs import MissingError, Runs, usual_folder


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help="tables, or their groups; without any, all")
    parser.add_argument("--list", action="store_true", help="name the tables, and measure nothing")
    parser.add_argument("--data", type=Path, help="the folder that holds the public data sets")
    parser.add_argument("--runs", type=Path, help="where runs are kept, and taken from if there")
    options = parser.parse_args()
    try:
        chosen = writing.chosen(options.names)
    except LookupError as error:
        parser.error(str(error))
    if options.list:
        print(*(f"{page.name}: {name}" for name, page in chosen.items()), sep="\n")
        return 0
    runs, left = Runs(options.runs or usual_folder(), options.data), []
    for name, page in chosen.items():
        begun_s = time.perf_counter()
        try:
            has_changed = writing.replace(page, name, writing.measured(name, runs))
        except MissingError as error:
            left.append(f"{name} is left as it was: {error}")
            continue
        state = "rewritten" if has_changed else "the same"
        print(f"{name}: {state}, in {time.perf_counter() - begun_s:.0f} s", flush=True)
    for line in left:
        print(line, file=sys.stderr)
    return 1 if left else 0


if __name__ == "__main__":
    sys.exit(main())
