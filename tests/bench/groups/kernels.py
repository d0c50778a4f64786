"""Each hand-vectorised kernel, beside VOLK and beside its plain reference."""

import itertools
from functools import partial
from typing import Any, Dict, Iterator

import numpy as np

from comparison import Comparison, Details, race
from probe import probe

REPEATS = {"ours": 4000, "volk": 2000, "plain": 50}


def kernels() -> Iterator[Dict[str, Any]]:
    for index in itertools.count():
        name = np.zeros(1, "S40")
        length = int(probe("kernel_name", index, name, name.nbytes))
        if length == 0:
            return
        sides = (partial(probe, "kernel", index, *side) for side in REPEATS.items())
        ours, volk, plain = (1e9 * seconds for seconds in race(*sides))
        yield {
            "Kernel": f"`{name[0].decode()}`",
            "Length": length,
            "Ours, ns": ours,
            "VOLK, ns": None if np.isnan(volk) else volk,
            "Plain, ns": plain,
        }


def compare() -> Iterator[Comparison]:
    table = list(kernels())
    row = min(
        (row for row in table if row["VOLK, ns"]), key=lambda row: row["VOLK, ns"] / row["Ours, ns"]
    )
    yield Comparison(
        f"The kernel with the least lead, {row['Kernel']}",
        row["Ours, ns"],
        "VOLK",
        row["VOLK, ns"],
        "ns",
        target=1,
        details=Details("Hand-vectorised kernels", table),
    )
