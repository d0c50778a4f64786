"""Received samples for the benchmarks."""

from typing import Any, Dict, Tuple

import numpy as np

from probe import probe


def noise(samples: int, power: float) -> np.ndarray:
    parts = np.random.default_rng(1).standard_normal(2 * samples, np.float32)
    return parts.view(np.complex64) * np.float32(np.sqrt(power / 2))


def shifted(samples: np.ndarray, carrier_offset: float) -> np.ndarray:
    turns = carrier_offset * np.arange(len(samples))
    return (samples * np.exp(2j * np.pi * turns)).astype(np.complex64)


def downlink_round(keys: Dict[str, Any], slots: int) -> Tuple[np.ndarray, np.ndarray]:
    """What a BS sends for a round, from its beacon on, and where each slot's window starts."""
    samples, windows = np.zeros(1 << 22, np.complex64), np.zeros(slots, np.int64)
    length = int(probe("downlink_round", keys, slots, samples, len(samples), windows))
    return samples[:length].copy(), windows


def beacon(symbol_samples: int) -> np.ndarray:
    """Two chirps, up and down, across half the band."""
    length = 2 * symbol_samples
    up = np.exp(0.5j * np.pi * (np.arange(length) - length / 2) ** 2 / length)
    return np.concatenate([up, up.conj()]).astype(np.complex64)
