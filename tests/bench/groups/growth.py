"""Time and memory against the number of trainings."""

from typing import Iterator

import numpy as np

from comparison import Comparison
from probe import probe

TRAININGS = 30


def station_memory() -> Comparison:
    held = np.zeros(TRAININGS)
    probe("station_memory", {"users": 2}, TRAININGS, held)
    name = f"Memory of a BS, two UEs and their air, training {TRAININGS}"
    return Comparison(name, held[-1] / 1e6, "Training 2", held[1] / 1e6, "MB", target=0.999)


def compare() -> Iterator[Comparison]:
    yield station_memory()
