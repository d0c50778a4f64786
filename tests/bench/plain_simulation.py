"""The simultaneous scheme in NumPy, on channel matrices, for a whole batch of trials at once.

Arrays are indexed by trial, then user. Single precision is the quicker, and is enough.
"""

from typing import Dict, List, Tuple

import numpy as np
from gnuradio.beamtrain import codebooks

import oracle

BS, UE, USERS = 128, 16, 8
PATH_VARIANCES = np.array([1, 0.01, 0.01]) / 3
BS_BEAMS = oracle.steering(BS, oracle.centres(BS)).astype(np.complex64)
PHASED_BEAMS = oracle.phased_beams(BS).astype(np.complex64)
UE_LAYERS = [codebooks.layer("amcf", UE, layer) for layer in range(1, UE.bit_length())]
# After this, a transform gives every pair of DFT beams.
TO_FIRST_BEAMS = np.outer(UE_LAYERS[-1][0], BS_BEAMS[0]).conj()


def gaussian(random: np.random.Generator, *shape: int) -> np.ndarray:
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def waves(antennas: int, theta: np.ndarray) -> np.ndarray:
    turns = np.repeat(np.exp(1j * np.pi * theta).astype(np.complex64)[..., None], antennas, -1)
    return np.cumprod(turns, axis=-1)


def draw_channels(random: np.random.Generator, trials: int) -> Tuple[np.ndarray, List[np.ndarray]]:
    """The matrices, UE by BS, and the BS's and UE's beams that hold the line of sight."""
    gains = gaussian(random, trials, USERS, 3) * np.sqrt(PATH_VARIANCES, dtype=np.float32)
    departures, arrivals = np.cos(random.uniform(0, 2 * np.pi, (2, trials, USERS, 3)))
    matrices = (gains[..., None] * waves(UE, arrivals)).swapaxes(-1, -2) @ waves(BS, departures)
    ends = (departures, BS), (arrivals, UE)
    return matrices, [((theta[..., 0] + 1) / 2 * beams).astype(int) for theta, beams in ends]


def bs_codewords(cells: np.ndarray, layer: int) -> np.ndarray:
    """The two that cover the left and the right halves of all the users' cells."""
    covered = np.zeros((len(cells), 2, 2**layer), np.float32)
    for half in 0, 1:
        np.put_along_axis(covered[:, half], 2 * cells + half, 1, axis=1)
    sums = covered @ PHASED_BEAMS.reshape(2**layer, -1, BS).sum(axis=1)
    return sums / np.linalg.norm(sums, axis=-1, keepdims=True)


def train(random: np.random.Generator, channels: np.ndarray) -> Tuple[np.ndarray, np.ndarray]:
    """The BS's and the UE's beams. The noise has power 1."""
    trials = len(channels)
    bs, ue = np.zeros((2, trials, USERS), int)
    for layer in range(1, BS.bit_length()):
        if layer <= len(UE_LAYERS):
            listening = UE_LAYERS[layer - 1].reshape(-1, 2, UE)[ue]
            heard = listening.conj() @ channels
        elif heard.shape[2] == 2:
            heard = np.take_along_axis(heard, ue[..., None, None] % 2, axis=2)
        uplink = 2**layer == BS
        sent = BS_BEAMS.reshape(-1, 2, BS)[bs] if uplink else bs_codewords(bs, layer)[:, None]
        slots = (sent.conj() @ heard.swapaxes(-1, -2)).reshape(trials, USERS, -1)
        choice = abs(slots + gaussian(random, *slots.shape)).argmax(axis=-1)
        if layer <= len(UE_LAYERS):
            choice, ue = choice // 2, 2 * ue + choice % 2
        bs = 2 * bs + choice
    return bs, ue


def zero_forced_rates(effective: np.ndarray, served: np.ndarray) -> np.ndarray:
    """Distinct DFT beams are orthogonal, so a column's cost is its own energy."""
    among_served = np.where(served[:, :, None] & served[:, None], effective, np.eye(USERS))
    costs = (abs(np.linalg.inv(among_served)) ** 2).sum(axis=1)
    return served * np.log2(1 + 1 / costs)


def serve(effective: np.ndarray, beams: np.ndarray) -> np.ndarray:
    """Admits users from the strongest down, while the total rate rises. Unlike ours, it does not
    try another beam for a user whose own is taken."""
    trials = np.arange(len(beams))
    served, rates = np.zeros(beams.shape, bool), np.zeros(beams.shape)
    for user in np.argsort(-abs(effective.diagonal(axis1=1, axis2=2))).T:
        tried = served.copy()
        tried[trials, user] = ~(served & (beams == beams[trials, user, None])).any(axis=1)
        with_user = zero_forced_rates(effective, tried)
        better = with_user.sum(axis=1) >= rates.sum(axis=1)
        served[better], rates[better] = tried[better], with_user[better]
    return rates


def simulate(random: np.random.Generator, trials: int, snr_db: float) -> Dict[str, float]:
    channels, (true_bs, true_ue) = draw_channels(random, trials)
    channels *= 10 ** (snr_db / 20)
    bs, ue = train(random, channels)
    pairs = np.fft.fft2(channels * TO_FIRST_BEAMS)
    on_ue_beam = np.take_along_axis(pairs, ue[..., None, None], axis=2)[:, :, 0]
    effective = np.take_along_axis(on_ue_beam, bs[:, None], axis=2)
    best = (pairs.real**2 + pairs.imag**2).max(axis=(2, 3))
    return {
        "success": np.mean((bs == true_bs) & (ue == true_ue)),
        "within_3db": np.mean(abs(effective.diagonal(axis1=1, axis2=2)) ** 2 >= best / 2),
        "rate": np.mean(serve(effective, bs)),
    }
