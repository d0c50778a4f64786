"""What VOLK's vector kernels give over its plain ones. It chooses them once in each process."""

import json
import os
import subprocess
import sys
from functools import partial
from typing import Dict, Iterator

import numpy as np

from comparison import Comparison, Details, race
from groups import beacon, codewords, slots
from probe import probe


def microseconds() -> Dict[str, float]:
    samples, masks = beacon.stream(beacon.OFFSETS), codewords.masks_of(128)
    heard = slots.Round(slots.FAST)
    work = {
        "Multi-lobe codeword, N = 128": partial(codewords.design, "multilobe", masks),
        "Phase-only codeword, N = 128": partial(codewords.design, "phase-only", masks),
        "`simulate`, one trial": partial(probe, "trial", "simultaneous", 128, 8, np.zeros(1)),
        "Beacon search, 1,000 samples": lambda: beacon.search(samples) * 1000,
        "Slot power, 1,000 samples": lambda: slots.measure(heard, "slot_meter") * 1000,
        "VOLK's dot product, 1,000 samples": lambda: slots.measure(heard, "bare_dots") * 1000,
    }
    return {name: each * 1e6 for name, each in zip(work, race(*work.values(), runs=3))}


def in_new_process(generic: bool) -> Dict[str, float]:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "VOLK_GENERIC": "1"}
    if not generic:
        del environment["VOLK_GENERIC"]
    command = [sys.executable, "-B", "-m", __name__]
    return dict(json.loads(subprocess.check_output(command, env=environment)))


def compare() -> Iterator[Comparison]:
    turns = [[in_new_process(generic) for generic in (False, True)] for _ in range(3)]
    table = []
    for work in turns[0][0]:
        vector, plain = np.median([[side[work] for side in turn] for turn in turns], axis=0)
        table.append(
            {"Work": work, "Vector, µs": vector, "Generic, µs": plain, "Ratio": plain / vector}
        )
    first = table[0]
    name = "Multi-lobe codeword with VOLK's vector kernels"
    yield Comparison(
        name,
        first["Vector, µs"],
        "`VOLK_GENERIC=1`",
        first["Generic, µs"],
        "µs",
        details=Details("With and without VOLK's vector kernels", table),
    )


if __name__ == "__main__":
    print(json.dumps(microseconds()))
