"""Measuring slots, on one round after another."""

from functools import partial
from typing import Any, Dict, Iterator, List

import numpy as np
import pmt
from gnuradio import beamtrain, blocks

import flowgraphs
import streams
from comparison import Comparison, race, require
from probe import probe

SLOTS = 60  # with no pause among them, which the stock blocks could not follow
FAST = {"air": {"sample_rate_hz": 61.44e6, "slot_samples": 1024}}


class Round:
    """Slots of unlike strengths, which start at multiples of their period."""

    def __init__(self, keys: Dict[str, Any]) -> None:
        self.keys, self.testbed = keys, beamtrain.testbed(**keys)
        self.window = self.testbed.air.slot_samples
        sent, starts = streams.downlink_round(keys, SLOTS)
        self.period = int(starts[1] - starts[0])
        for slot, start in enumerate(starts):
            sent[start:][: self.window] *= 0.5 + slot / SLOTS
        lead = -starts[0] % self.period
        sent = np.pad(sent, (lead, -(lead + len(sent)) % self.period))
        self.samples, self.starts = sent + streams.noise(len(sent), 1e-4), starts + lead
        # The pilot within the window, and zeros up to the next.
        self.reference = np.zeros(self.period, np.complex64)
        self.reference[: self.window] = np.exp(2j * np.pi * np.arange(self.window) / 8)

    def require_powers(self, who: str, powers: Any) -> None:
        expected = (self.testbed.air.amplitude * (0.5 + np.arange(SLOTS) / SLOTS)) ** 2
        require(np.allclose(powers, expected, rtol=0.05), f"{who} measured {powers}")


def our_chain(heard: Round, endless: bool, buffer_items: int) -> List[Any]:
    """The graph, then the blocks to time, then the sink. So too the next."""
    chain = [flowgraphs.burst_sync(heard.testbed), beamtrain.beam_power(heard.testbed)]
    source, store = blocks.vector_source_c(heard.samples, endless), blocks.message_debug()
    graph = flowgraphs.chained(source, *chain, buffer_items=buffer_items)
    if not endless:
        graph.msg_connect(chain[-1], "measurements", store, "store")
    return [graph, chain, store]


def stock_chain(heard: Round, endless: bool, buffer_items: int) -> List[Any]:
    chain = [
        blocks.multiply_conjugate_cc(),
        blocks.integrate_cc(heard.period),
        blocks.complex_to_mag_squared(),
    ]
    source, sink = blocks.vector_source_c(heard.samples, endless), blocks.vector_sink_f()
    graph = flowgraphs.chained(source, *chain, sink, buffer_items=buffer_items)
    reference = blocks.vector_source_c(heard.reference, True)
    flowgraphs.chained(reference, (chain[0], 1), buffer_items=buffer_items, graph=graph)
    return [graph, chain, sink]


def check_chains(heard: Round) -> None:
    graph, _, store = our_chain(heard, False, flowgraphs.BUFFER_ITEMS[0])
    graph.run()
    events = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    gains = [event["gains"] for event in events if event["event"] == "slots"]
    require(len(gains) == 1, "Beam Power did not measure the round")
    heard.require_powers("Beam Power", abs(gains[0]) ** 2)
    graph, _, sink = stock_chain(heard, False, flowgraphs.BUFFER_ITEMS[0])
    graph.run()
    powers = np.array(sink.data())[heard.starts // heard.period] / heard.window**2
    heard.require_powers("The stock blocks", powers)


def in_flowgraphs(heard: Round, name: str, target: float) -> Comparison:
    check_chains(heard)

    def run(make: Any, buffer_items: int) -> float:
        graph, chain, _ = make(heard, True, buffer_items)
        return flowgraphs.seconds_per_sample(graph, chain, 1 << 24)

    seconds = flowgraphs.race_at_best_buffers(partial(run, our_chain), partial(run, stock_chain))
    ours, peer = (1e-6 / each for each in seconds)
    return Comparison(name, ours, "Stock blocks", peer, "MS/s", target)


def measure(heard: Round, by: str, samples: int = 1 << 22) -> float:
    """Seconds for each sample in a window."""
    gains, repeats = np.zeros(SLOTS, np.complex64), samples // (SLOTS * heard.window)
    pilot = heard.keys if by == "slot_meter" else heard.reference
    seconds = probe(by, pilot, heard.samples, heard.starts, SLOTS, heard.window, repeats, gains)
    heard.require_powers(by, abs(gains) ** 2)
    return seconds / (repeats * SLOTS * heard.window)


def kernel(heard: Round, name: str) -> Comparison:
    seconds = race(*(partial(measure, heard, by) for by in ("slot_meter", "bare_dots")), runs=41)
    ours, peer = (1e-6 / each for each in seconds)
    return Comparison(name, ours, "VOLK's conjugate dot product", peer, "MS/s", target=0.8)


def compare() -> Iterator[Comparison]:
    for heard, target in (Round({}), 2), (Round(FAST), 3):
        yield in_flowgraphs(heard, f"Receive chain, locked on, {heard.window}-sample slots", target)
        yield kernel(heard, f"Slot power kernel, {heard.window} samples")
