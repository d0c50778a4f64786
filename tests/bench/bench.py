"""Measures gr-beamtrain beside its peers. docs/performance.md explains each row."""

import argparse
import importlib
import json
import os
import sys
from pathlib import Path
from typing import Iterator, List

from comparison import Comparison, Disagreement
from report import json_fields, markdown, plain_text

# Each is a module in groups/, whose compare() gives its rows.
GROUPS = [
    "beacon",
    "slots",
    "station",
    "codewords",
    "simulation",
    "refined",
    "replay",
    "precoder",
    "update",
    "estimate",
    "turnaround",
    "deadlines",
    "demo",
    "durations",
    "growth",
    "volk",
    "kernels",
]


def read_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="./run bench", description=__doc__, epilog="Example: ./run bench beacon replay --json"
    )
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"only these, of: {', '.join(GROUPS)}"
    )
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="one JSON object for each comparison")
    output.add_argument("--markdown", action="store_true", help="the tables of the manual")
    flags = parser.parse_args()
    for group in flags.groups:
        if group not in GROUPS:
            parser.error(f"{group} is not one of: {', '.join(GROUPS)}")
    return flags


def measure(groups: List[str]) -> Iterator[Comparison]:
    for group in groups:
        print(f"bench: {group}", file=sys.stderr)
        try:
            yield from importlib.import_module(f"groups.{group}").compare()
        except Disagreement as fault:
            sys.exit(f"bench: {group}: {fault}")


def main() -> None:
    flags = read_flags()
    # Idle BLAS threads spin, which would count against NumPy.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.path.append(str(Path(__file__).parents[1] / "codebook"))  # for the tests' oracle
    rows = measure(flags.groups or GROUPS)
    if flags.json:
        for row in rows:
            print(json.dumps(json_fields(row)), flush=True)
    else:
        print((markdown if flags.markdown else plain_text)(list(rows)))


if __name__ == "__main__":
    main()
