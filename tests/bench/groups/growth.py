"""Time and memory against antennas, users and trainings. The replay group has capture length."""

import math
from functools import partial
from typing import Dict, Iterator

import numpy as np

from comparison import Comparison, Details, race
from groups.codewords import design, masks_of
from probe import probe

ANTENNAS = 16, 32, 64, 128, 256, 512, 1024
USERS = 1, 2, 4, 8, 16, 32, 64
TRAININGS = 30
DESIGNS = {
    "Multi-lobe": ("multilobe", 0),
    "Phase-only": ("phase-only", 0),
    "The same, 6 bits": ("phase-only", 6),
    "The same, 2 bits": ("phase-only", 2),
    "Two chains, 4 bits": ("hybrid", 4),
}


def synthesis() -> Comparison:
    table = []
    for antennas in ANTENNAS:
        masks = masks_of(antennas, 24)
        seconds = race(
            *(partial(design, name, masks, bits) for name, bits in DESIGNS.values()), runs=3
        )
        table.append(
            {"N": antennas, **{f"{name}, µs": each * 1e6 for name, each in zip(DESIGNS, seconds)}}
        )
    small, large = (
        row["Phase-only, µs"] * 1e3 / (row["N"] * math.log2(row["N"]))
        for row in (table[0], table[-1])
    )
    name = "Phase-only codeword over N·log₂N, N = 1024"
    return Comparison(
        name, large, "N = 16", small, "ns", details=Details("One codeword for N antennas", table)
    )


def trials(antennas: int, users: int) -> Dict[str, float]:
    row, held = {}, np.zeros(1)
    for scheme in "simultaneous", "refined", "sweep":
        seconds = race(partial(probe, "trial", scheme, antennas, users, held), runs=3)[0]
        row[f"`{scheme}`, ms"], row[f"`{scheme}`, MB"] = seconds * 1e3, held[0] / 1e6
    return row


def simulation() -> Iterator[Comparison]:
    column = "`simultaneous`, ms"
    table = [{"N": antennas, **trials(antennas, 8)} for antennas in ANTENNAS]
    small, large = (row[column] * 1e3 / row["N"] for row in (table[0], table[-1]))
    name = "A trial at N × 16 × 8 over N, N = 1024"
    yield Comparison(
        name,
        large,
        "N = 16",
        small,
        "µs",
        details=Details("One simulated trial at N × 16 × 8", table),
    )
    table = [{"K": users, **trials(128, users)} for users in USERS]
    small, large = (row[column] * 1e3 / row["K"] for row in (table[0], table[-1]))
    name = "A trial at 128 × 16 × K over K, K = 64"
    yield Comparison(
        name,
        large,
        "K = 1",
        small,
        "µs",
        details=Details("One simulated trial at 128 × 16 × K", table),
    )


def station_memory() -> Comparison:
    held = np.zeros(TRAININGS)
    probe("station_memory", {"users": 2}, TRAININGS, held)
    name = f"Memory of a BS, two UEs and their air, training {TRAININGS}"
    return Comparison(name, held[-1] / 1e6, "Training 2", held[1] / 1e6, "MB", target=0.999)


def compare() -> Iterator[Comparison]:
    yield synthesis()
    yield from simulation()
    yield station_memory()
