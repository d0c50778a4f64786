"""What a UE of the refined scheme needs for a round, beside the paper's hard decision."""

from typing import Iterator

import numpy as np

from comparison import Comparison, race
from probe import probe

SIZES = {"users": 8, "bs": {"antennas": 128}, "ue": {"antennas": 16}}


def compare() -> Iterator[Comparison]:
    held = {"refined": np.zeros(1), "simultaneous": np.zeros(1)}

    def update(scheme: str) -> float:
        return probe("update", {**SIZES, "training": {"scheme": scheme}}, held[scheme])

    ours, peer = race(lambda: update("refined"), lambda: update("simultaneous"), runs=3)
    name, peer_name = "Refined UE, 128 × 16", "A `simultaneous` UE"
    yield Comparison(f"{name}: slowest update", ours * 1e3, peer_name, peer * 1e3, "ms", limit=1)
    ours, peer = (held[scheme][0] / 1e6 for scheme in held)
    yield Comparison(f"{name}: memory", ours, peer_name, peer, "MB", limit=10)
