"""The BS's codewords for 128 antennas and 8 users, beside the tests' NumPy versions."""

from typing import Any, Callable, Iterator

import numpy as np

import oracle
from comparison import Comparison, cpu_seconds, race, require
from probe import probe


def masks_of(antennas: int, count: int = 60) -> np.ndarray:
    return np.array(list(oracle.training_masks(antennas, count)))


def design(name: str, masks: np.ndarray, bits: int = 0, out: Any = None) -> float:
    """Seconds for one codeword."""
    out = np.zeros(masks.shape, np.complex64) if out is None else out
    return probe("codewords", name, bits, masks, *masks.shape, out) / len(masks)


def beside_numpy(
    name: str, title: str, peer_name: str, plain: Callable[[np.ndarray], np.ndarray], target: float
) -> Comparison:
    masks = masks_of(128)
    made = np.zeros(masks.shape, np.complex64)
    ours, peer = race(
        lambda: design(name, masks, out=made),
        lambda: cpu_seconds(lambda: list(map(plain, masks))) / len(masks),
    )
    # Ours starts again where the iteration leaves a hole in a lobe, so a few may differ.
    likeness = list(map(oracle.likeness, made, map(plain, masks)))
    require(np.quantile(likeness, 0.25) > 0.99, f"the {name} codewords differ from NumPy's")
    return Comparison(title, ours * 1e6, peer_name, peer * 1e6, "µs", target)


def compare() -> Iterator[Comparison]:
    title = "Multi-lobe codeword, N = 128"
    yield beside_numpy("multilobe", title, "Plain NumPy", oracle.multilobe, 30)
    title = "Phase-only codeword, N = 128, 20 iterations"
    yield beside_numpy("phase-only", title, "NumPy with FFTs", oracle.phase_only, 10)
