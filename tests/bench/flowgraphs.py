"""Times blocks in running flowgraphs."""

import time
from functools import partial
from pathlib import Path
from typing import Any, Callable, List, Sequence

import numpy as np
import pmt
from gnuradio import beamtrain, blocks, digital, gr

from comparison import race
from probe import probe

# The first is GNU Radio's default.
BUFFER_ITEMS = 1 << 13, 1 << 15, 1 << 17

# It logs to standard output.
gr.logging().set_default_level(gr.log_levels.err)


def chained(*chain: Any, buffer_items: int = BUFFER_ITEMS[0], graph: Any = None) -> Any:
    """The last link may be a block and its port."""
    graph = graph or gr.top_block()
    for block in chain[:-1]:
        block.set_max_output_buffer(-1)  # a block that has run keeps its size otherwise
        block.set_min_output_buffer(buffer_items)
    graph.connect(*chain)
    return graph


def thread_seconds(timed: Sequence[Any]) -> float:
    """The CPU time of these blocks' threads, whose names begin as theirs do."""
    names = tuple(block.name()[:12] for block in timed)
    tasks = Path("/proc/self/task").iterdir()
    threads = [int(task.name) for task in tasks if (task / "comm").read_text().startswith(names)]
    assert len(threads) == len(timed)
    # Linux's number for a thread's CPU clock.
    return sum(time.clock_gettime(~thread << 3 | 6) for thread in threads)


def seconds_per_sample(graph: Any, timed: Sequence[Any], samples: int) -> float:
    """Runs an endless graph. The time is that of the blocks named, their scheduling included."""
    graph.start()
    marks = []
    for wanted in 2 * BUFFER_ITEMS[-1], samples:
        wanted += timed[0].nitems_read(0)
        while timed[0].nitems_read(0) < wanted:
            time.sleep(0.005)
        marks.append((thread_seconds(timed), timed[0].nitems_read(0)))
    graph.stop()
    graph.wait()
    seconds, count = np.diff(marks, axis=0)[0]
    return float(seconds / count)


def race_at_best_buffers(*sides: Callable[[int], float]) -> List[float]:
    """Each side takes a size of buffers. Returns its median at the size that suits it best."""
    medians = race(*(partial(side, items) for items in BUFFER_ITEMS for side in sides))
    return list(np.reshape(medians, (-1, len(sides))).min(axis=0))


def burst_sync(testbed: Any) -> Any:
    probe("forget_plans")
    return beamtrain.burst_sync(testbed)


def correlator(sequence: np.ndarray) -> Any:
    return digital.corr_est_cc(sequence, 1, 0, 0.7, digital.THRESHOLD_ABSOLUTE)


def tags_of(samples: np.ndarray, block: Any, key: str) -> List[Any]:
    sink = blocks.vector_sink_c()
    chained(blocks.vector_source_c(samples), block, sink).run()
    return [tag for tag in sink.tags() if str(tag.key) == key]


def frame_starts(samples: np.ndarray, testbed: Any) -> List[int]:
    frames = tags_of(samples, burst_sync(testbed), "frame")
    return [pmt.to_python(tag.value)["tick"] for tag in frames]


def correlator_starts(samples: np.ndarray, sequence: np.ndarray) -> List[int]:
    """It delays the stream by the length of its sequence."""
    peaks = tags_of(samples, correlator(sequence), "corr_start")
    return [tag.offset - len(sequence) for tag in peaks]
