"""The beacon search, on noise with a header now and then."""

from functools import partial
from typing import Any, Callable, Iterator

import numpy as np
from gnuradio import beamtrain, blocks

import flowgraphs
import streams
from comparison import Comparison, race, require
from probe import probe

SAMPLES = 1 << 20
STARTS = np.arange(9001, SAMPLES - 50000, 1 << 17)
OFFSETS = np.linspace(-0.05, 0.05, len(STARTS))
BURST = streams.downlink_round({}, 2)[0]
AIR = beamtrain.testbed().air
BEACON = AIR.amplitude * streams.beacon(AIR.control_samples)


def stream(offsets: np.ndarray) -> np.ndarray:
    samples = streams.noise(SAMPLES, power=0.025)
    for start, offset in zip(STARTS, offsets):
        samples[start:][: len(BURST)] += streams.shifted(BURST, offset)
    return samples


def require_starts(who: str, found: Any) -> None:
    agree = len(found) == len(STARTS) and np.all(abs(np.array(found) - STARTS) <= 2)
    require(agree, f"{who} found beacons at {found}, not at {STARTS}")


def in_flowgraphs(samples: np.ndarray) -> Comparison:
    testbed, no_offset = beamtrain.testbed(), stream(0 * OFFSETS)
    require_starts("Burst Sync", flowgraphs.frame_starts(samples, testbed))
    require_starts("corr_est_cc", flowgraphs.correlator_starts(no_offset, BEACON))

    def run(source: Any, make: Callable[[], Any], buffer_items: int) -> float:
        block = make()
        graph = flowgraphs.chained(source, block, blocks.null_sink(8), buffer_items=buffer_items)
        return flowgraphs.seconds_per_sample(graph, [block], 4 * SAMPLES)

    seconds = flowgraphs.race_at_best_buffers(
        partial(
            run, blocks.vector_source_c(samples, True), partial(flowgraphs.burst_sync, testbed)
        ),
        partial(
            run, blocks.vector_source_c(no_offset, True), partial(flowgraphs.correlator, BEACON)
        ),
    )
    ours, peer = (1e-6 / each for each in seconds)
    name = "Beacon search in Burst Sync, offset ±5%"
    return Comparison(name, ours, "`corr_est_cc`, no offset", peer, "MS/s", target=2)


def require_findings(found: np.ndarray) -> None:
    # A frame's own tones can pass for a faint beacon, which a station knows to ignore.
    after = found[:, :1] - STARTS
    found = found[(found[:, 0] > 0) & ~((after > len(BEACON)) & (after < len(BURST))).any(axis=1)]
    require_starts("The search", found[:, 0])
    require(np.allclose(found[:, 1], OFFSETS, atol=1e-4), "the search's offsets are off")


def search(samples: np.ndarray) -> float:
    """Seconds a sample, as the next."""
    found = np.zeros((2 * len(STARTS), 2))
    probe("forget_plans")
    seconds = probe("beacon_search", {}, samples, len(samples), found, len(found))
    require_findings(found)
    return seconds / len(samples)


def bare_transforms(samples: np.ndarray) -> float:
    chirp = len(BEACON) // 2
    sizes = (2 * chirp, 4 * chirp, 8 * chirp, 16 * chirp)
    seconds = [probe("bare_transforms", samples, len(samples), chirp, size) for size in sizes]
    return min(seconds) / len(samples)


def compare() -> Iterator[Comparison]:
    samples = stream(OFFSETS)
    yield in_flowgraphs(samples)
    sides = (search, bare_transforms)
    ours, fftw = (1e-6 / each for each in race(*(partial(side, samples) for side in sides)))
    name = "Beacon search alone, offset ±5%"
    yield Comparison(name, ours, "An overlap-save filter's FFTs", fftw, "MS/s", target=0.7)
