"""The designs and their measures in plain NumPy, in double precision.

The benchmarks time multilobe and phase_only, so these are written to be quick.
"""

import functools

import numpy as np

GRID = 8


def centres(cells):
    return -1 + (2 * np.arange(cells) + 1) / cells


def steering(antennas, theta):
    return np.exp(1j * np.pi * np.multiply.outer(theta, np.arange(antennas))) / np.sqrt(antennas)


def gains(codeword, theta):
    return np.sqrt(len(codeword)) * abs(steering(len(codeword), theta).conj() @ codeword)


@functools.lru_cache
def phased_beams(size):
    phases = np.exp(1j * np.pi * np.arange(1, size + 1) * (1 / size - 1))
    return phases[:, None] * steering(size, centres(size))


def multilobe(covered):
    total = phased_beams(len(covered))[covered].sum(axis=0)
    return total / np.linalg.norm(total)


def phase_only(covered):
    """Twenty AMCF iterations by FFT, from a chirp that walks through the lobes."""
    size, beams = len(covered), np.flatnonzero(covered)
    quantile = (np.arange(size) + 0.5) / size * len(beams)
    theta = -1 + 2 * (beams[quantile.astype(int)] + quantile % 1) / size
    twist = steering(size, centres(GRID * size)[0]) * np.sqrt(size)
    mask = np.repeat(covered, GRID)
    codeword = np.exp(1j * np.pi * np.cumsum(theta)) / twist
    for _ in range(20):
        pattern = np.fft.fft(codeword, GRID * size)
        codeword = np.fft.ifft(pattern * (mask / (abs(pattern) + 1e-30)))[:size]
        codeword /= abs(codeword)
    return codeword * twist / np.sqrt(size)


def rounded(codeword, bits):
    step = 2 * np.pi / 2**bits
    return abs(codeword) * np.exp(1j * step * np.round(np.angle(codeword) / step))


def rounded_hybrid(ideal, bits):
    """Two phasors that add up to each element, both rounded, with least-squares digital weights."""
    spread = np.exp(1j * np.arccos(abs(ideal) / abs(ideal).max()))
    phases = np.exp(1j * np.angle(ideal))
    analog = rounded(np.stack([phases * spread, phases / spread], 1), bits)
    return analog @ np.linalg.lstsq(analog, ideal, rcond=None)[0]


def likeness(a, b):
    return abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real


def gain_error(codeword, covered):
    """Mean squared distance from the flat pattern."""
    flat = np.repeat(covered, GRID) / np.sqrt(np.mean(covered))
    return np.mean((gains(codeword, centres(len(flat))) - flat) ** 2)


def weakest_db(codeword):
    return 20 * np.log10(gains(codeword, centres(GRID * len(codeword))).min())


def training_masks(antennas, count, users=8):
    """The beams under the BS's first codeword, for random users, in each downlink layer in turn."""
    random = np.random.default_rng(1)
    for index in range(count):
        cells = np.zeros(2 << index % (antennas.bit_length() - 2), bool)
        cells[2 * random.integers(len(cells) // 2, size=users)] = True
        yield np.repeat(cells, antennas // len(cells))
