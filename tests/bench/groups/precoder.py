"""The Precoder block, with four streams in and four chains out."""

from functools import partial
from typing import Any, Callable, Iterator, List

import numpy as np
import pmt
from gnuradio import beamtrain, blocks, gr

import flowgraphs
import streams
from comparison import Comparison, require

SIZE = 4
SAMPLES = 1 << 16
INPUTS = streams.noise(SIZE * SAMPLES, power=0.02).reshape(SIZE, SAMPLES)
MATRIX = (np.exp(1j * np.arange(SIZE * SIZE) ** 2) / 5).astype(np.complex64).reshape(SIZE, SIZE)


def ours() -> Any:
    block = beamtrain.precoder(SIZE, SIZE)
    block.to_basic_block()._post(pmt.intern("precoder"), pmt.to_pmt({"matrix": MATRIX.ravel()}))
    return block


def peer() -> Any:
    return blocks.multiply_matrix_cc(MATRIX.tolist(), gr.TPP_DONT)


def around(block: Any, sinks: List[Any], endless: bool, buffer_items: int) -> Any:
    graph = gr.top_block()
    block.set_min_output_buffer(buffer_items)
    for port, sink in enumerate(sinks):
        source = blocks.vector_source_c(INPUTS[port], endless)
        flowgraphs.chained(source, (block, port), buffer_items=buffer_items, graph=graph)
        graph.connect((block, port), sink)
    return graph


def run(make: Callable[[], Any], buffer_items: int) -> float:
    block = make()
    graph = around(block, [blocks.null_sink(8) for _ in range(SIZE)], True, buffer_items)
    return flowgraphs.seconds_per_sample(graph, [block], 32 * SAMPLES)


def compare() -> Iterator[Comparison]:
    for make in ours, peer:
        sinks = [blocks.vector_sink_c() for _ in range(SIZE)]
        around(make(), sinks, False, SAMPLES).run()
        agree = np.allclose([sink.data() for sink in sinks], MATRIX @ INPUTS, atol=1e-6)
        require(agree, f"{make.__name__} is not the matrix product")
    seconds = flowgraphs.race_at_best_buffers(partial(run, ours), partial(run, peer))
    own, other = (1e-6 / each for each in seconds)
    yield Comparison("Precoder, 4 × 4", own, "`multiply_matrix_cc`", other, "MS/s", target=1.5)
