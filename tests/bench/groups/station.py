"""A live BS's blocks through one training at an X410's rate, with the buffers that GNU Radio gives.

Stand-ins take the place of UHD's blocks and of Array Control, and are not timed."""

from typing import Dict, Iterator

import numpy as np

from comparison import Comparison, Details
from groups import durations, turnaround

RATE_HZ = 122.88e6
RUNS = 7


def compare() -> Iterator[Comparison]:
    keys = durations.bboxes("x410")
    # As `init` writes it for this rate.
    keys["air"].update(sample_rate_hz=RATE_HZ, slot_samples=1024, control_samples=8192)
    rows, samples, start = turnaround.on_the_emulator(0, keys)
    rows = rows[rows["training"] == 0]
    runs = []
    for _ in range(RUNS):
        spent_s: Dict[str, float] = {}
        list(turnaround.in_a_flowgraph(rows, samples, start, keys, spent_s))
        runs.append(list(spent_s.values()))
    shares = np.median(runs, axis=0) / (rows["answered"][-1] / RATE_HZ)
    table = [
        {"Block": f"`{name}`", "Share of a core, %": 100 * share}
        for name, share in zip(spent_s, shares)
    ]
    yield Comparison(
        "A whole BS, training four users",
        1e-6 * RATE_HZ / shares.sum(),
        "An X410's rate",
        1e-6 * RATE_HZ,
        "MS/s",
        target=1,
        details=Details("A BS at 122.88 MS/s", table),
    )
