"""`simulate` of the simultaneous scheme, at 128 × 16 antennas and 8 users."""

import time
from functools import partial
from pathlib import Path
from typing import Any, Callable, Iterator, List

import numpy as np
from gnuradio import beamtrain

import plain_simulation
from comparison import Comparison, race, require

SNR_DB = 10
TRIALS = 8000
PLAIN_TRIALS, PLAIN_BATCH = 640, 32


def ours(threads: int, clock: Callable[[], float], results: List[Any]) -> float:
    """Seconds for one trial, as the next."""
    start = clock()
    results.append(beamtrain.simulate("simultaneous", SNR_DB, trials=TRIALS, threads=threads)[0])
    return (clock() - start) / TRIALS


def plain(results: List[Any]) -> float:
    random, start = np.random.default_rng(len(results)), time.process_time()
    for _ in range(PLAIN_TRIALS // PLAIN_BATCH):
        results.append(plain_simulation.simulate(random, PLAIN_BATCH, SNR_DB))
    return (time.process_time() - start) / PLAIN_TRIALS


def beside_numpy() -> Comparison:
    require("openblas" in Path("/proc/self/maps").read_text(), "NumPy is not using OpenBLAS")
    results: List[Any] = []
    batches: List[Any] = []
    seconds = race(partial(ours, 1, time.process_time, results), partial(plain, batches))
    for field in batches[0]:
        expected = np.mean([batch[field] for batch in batches])
        found = results[0][field]
        require(abs(found / expected - 1) < 0.03, f"{field} is {found}, and {expected} in NumPy")
    name = "`simulate`, simultaneous, 128 × 16 × 8: one trial"
    return Comparison(name, seconds[0] * 1e6, "NumPy with OpenBLAS", seconds[1] * 1e6, "µs", 20)


def on_two_threads() -> Comparison:
    results: List[Any] = []
    two, one = race(*(partial(ours, threads, time.perf_counter, results) for threads in (2, 1)))
    # As text, since a field that does not apply is NaN.
    kinds = {str(each.item()) for each in results}
    require(len(kinds) == 1, "two threads give other results than one")
    name = "`simulate`, two threads, by the wall clock"
    return Comparison(name, two * 1e6, "One thread", one * 1e6, "µs", target=1.8)


def compare() -> Iterator[Comparison]:
    yield beside_numpy()
    yield on_two_threads()
