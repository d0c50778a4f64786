"""What one end of the probe scheme needs at 8 × 8, beside the plainest estimator in NumPy."""

from typing import Iterator

import numpy as np

from comparison import Comparison, cpu_seconds, race
from probe import probe

SIDE = 8
END = {"rows": SIDE, "columns": SIDE}
KEYS = {"version": 2, "bs": END, "ue": END, "training": {"scheme": "probe"}}


def plain_map(probes: int) -> np.ndarray:
    """The magnitudes of random probes, in six directions to a beamwidth."""
    sines = np.linspace(-1, 1, 6 * SIDE)
    row = np.exp(1j * np.pi * np.outer(sines, np.arange(SIDE)))
    weights = np.exp(2j * np.pi * np.random.default_rng(1).random((SIDE * SIDE, probes)))
    return abs(np.kron(row, row) @ weights)


def compare() -> Iterator[Comparison]:
    for station, name, probes in (0, "BS", 20), (1, "UE", 31):
        held = np.zeros(1)
        gains = plain_map(probes)

        def best_fit() -> int:
            signals = gains * (gains @ gains[7] / (gains**2).sum(axis=1))[:, None]
            return int(((gains[7] - np.sqrt(signals**2 + 0.7)) ** 2).sum(axis=1).argmin())

        ours, peer = race(
            lambda: probe("estimate", KEYS, station, held), lambda: cpu_seconds(best_fit), runs=3
        )
        name, peer_name = f"Probe {name}, 8 × 8", "NumPy, the best fit alone"
        yield Comparison(f"{name}: estimate", ours * 1e3, peer_name, peer * 1e3, "ms", limit=1)
        yield Comparison(
            f"{name}: memory", held[0] / 1e6, peer_name, gains.nbytes / 1e6, "MB", limit=20
        )
