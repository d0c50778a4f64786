"""A live BS's blocks through a pause and a training, at an X410's rate.

Stand-ins take the place of UHD's blocks and of Array Control, and are not timed."""

from typing import Any, Iterator

import numpy as np

from comparison import RUNS, Comparison, Details
from flowgraphs import BUFFER_ITEMS
from groups import durations, turnaround

RATE_HZ = 122.88e6
BUFFERS = {"default buffers": BUFFER_ITEMS[0], "large buffers": BUFFER_ITEMS[-1]}


def compare() -> Iterator[Comparison]:
    keys = durations.bboxes("x410")
    # As `init` writes it for this rate.
    keys["air"].update(sample_rate_hz=RATE_HZ, slot_samples=1024, control_samples=8192)
    rows, samples, start = turnaround.on_the_emulator(0, keys, recorded=2)
    # From closing to closing, so that no buffer is touched for the first time.
    closing = np.count_nonzero(rows["training"] == 0) - 1
    air_s = (rows["answered"][-1] - rows["answered"][closing]) / RATE_HZ
    for name, items in BUFFERS.items():
        runs: Any = [[] for _ in range(RUNS)]
        for spent_s in runs:
            list(turnaround.in_a_flowgraph(rows, samples, start, keys, items, spent_s))
        shares = {
            block: np.median([run[-1][block] - run[closing][block] for run in runs]) / air_s
            for block in runs[0][0]
        }
        table = [{f"`{block}`": 100 * share for block, share in shares.items()}]
        yield Comparison(
            f"A whole BS, {name}",
            1e-6 * RATE_HZ / sum(shares.values()),
            "An X410's rate",
            1e-6 * RATE_HZ,
            "MS/s",
            target=1,
            details=Details(f"Per cent of a core at 122.88 MS/s, {name}", table),
        )
