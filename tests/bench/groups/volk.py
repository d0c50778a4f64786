"""What VOLK's vector kernels give over its plain ones. It chooses them once in each process, and
ours are the same in both."""

import os
import subprocess
import sys
from functools import partial
from typing import Any, Dict, Iterator, Optional, Tuple

import numpy as np

from comparison import Comparison, Timed
from groups import codewords, slots
from probe import probe

TURNS = 41


def works() -> Dict[str, Tuple[Timed, Optional[float]]]:
    """Each with the least ratio that it should have."""

    def beam_power(heard: slots.Round) -> Timed:
        return lambda: slots.measure(heard, "slot_meter", 1 << 21) * heard.window

    def design(name: str, bits: int = 0, count: int = 30) -> Timed:
        return partial(codewords.design, name, codewords.masks_of(128, count), bits)

    return {
        # Our own kernel measures these, so both sides run much the same code.
        "Beam power, one slot of 32 samples": (beam_power(slots.Round({})), None),
        "Beam power, one slot of 1024 samples": (beam_power(slots.Round(slots.FAST)), 2),
        "Multi-lobe codeword, N = 128": (design("multilobe", count=600), 1),
        "Phase-only codeword, N = 128": (design("phase-only"), 1),
        "AMCF codeword, N = 128": (design("amcf"), 1),
        "Two-chain codeword, 4 bits, N = 128": (design("hybrid", 4), 1),
        "Wide beam, N = 128": (partial(probe, "wide_beam", 128), 1),
    }


def worker(generic: bool) -> Any:
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "VOLK_GENERIC": "1"}
    if not generic:
        del environment["VOLK_GENERIC"]
    command = [sys.executable, "-B", "-m", __name__]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, **pipes)


def ask(process: Any, name: str) -> float:
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def compare() -> Iterator[Comparison]:
    # A CPU's speed wanders by more than some of these differ, so both take short turns on one.
    with worker(False) as vector, worker(True) as plain:
        for process in vector, plain:
            os.sched_setaffinity(process.pid, [min(os.sched_getaffinity(0))])
        for name, (_, target) in works().items():
            turns = [[ask(process, name) for process in (vector, plain)] for _ in range(TURNS)]
            ours, peer = 1e6 * np.median(turns, axis=0)
            yield Comparison(name, ours, "The same, `VOLK_GENERIC=1`", peer, "µs", target)


if __name__ == "__main__":
    known = works()
    for line in sys.stdin:
        print(known[line.strip()][0](), flush=True)
