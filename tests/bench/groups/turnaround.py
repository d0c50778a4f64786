"""From the last sample of a round's answers to the next round's bursts and pin writes."""

import queue
import time
from typing import Any, Callable, Iterator, List, Tuple

import numpy as np
import pmt
from gnuradio import beamtrain, gr

import flowgraphs
from comparison import Comparison, Details, require
from probe import probe

KEYS = {
    "users": 8,
    "bs": {"antennas": 128},
    "ue": {"antennas": 16},
    "training": {"scheme": "refined"},
}
TRIALS = 20
FIELDS = "training", "answered", "cpu_s", "burst_samples", "steerings", "untimed_writes"
LAST_PACKET = 256


class Receiver(gr.sync_block):
    """Stands in for the USRP Source. Gives out pieces when they are put, and notes the time."""

    def __init__(self, start_s: float) -> None:
        super().__init__("receiver", None, [np.complex64])
        self.time = pmt.make_tuple(pmt.from_uint64(int(start_s)), pmt.from_double(start_s % 1))
        self.pieces: "queue.SimpleQueue[Any]" = queue.SimpleQueue()
        self.rest, self.given_at = np.zeros(0), 0.0

    def work(self, _: Any, outputs: List[np.ndarray]) -> int:
        if self.nitems_written(0) == 0:
            self.add_item_tag(0, 0, pmt.intern("rx_time"), self.time)
        self.rest = self.rest if len(self.rest) else self.pieces.get()
        if self.rest is None:
            return -1
        piece, self.rest = np.split(self.rest, [len(outputs[0])])
        outputs[0][: len(piece)] = piece
        self.given_at = time.perf_counter()
        return len(piece)


class Sender(gr.sync_block):
    """Stands in for the USRP Sink. Notes when its last sample came."""

    def __init__(self) -> None:
        super().__init__("sender", [np.complex64], None)
        self.count, self.taken_at = 0, 0.0

    def work(self, inputs: List[np.ndarray], _: Any) -> int:
        self.taken_at = time.perf_counter()
        self.count += len(inputs[0])
        return len(inputs[0])


class Pins(gr.basic_block):
    """Stands in for Array Control. Notes when its last steering came."""

    def __init__(self) -> None:
        super().__init__("pins", None, None)
        self.count, self.taken_at = 0, 0.0
        self.message_port_register_in(pmt.intern("beams"))
        self.message_port_register_out(pmt.intern("verdicts"))
        self.set_msg_handler(pmt.intern("beams"), self.steer)

    def steer(self, _: Any) -> None:
        self.taken_at = time.perf_counter()
        verdict = pmt.to_pmt({"id": self.count + 1, "result": "steered"})
        self.message_port_pub(pmt.intern("verdicts"), verdict)
        self.count += 1


def wait_for(condition: Callable[[], bool]) -> None:
    """Seldom awake, so that it does not keep the stand-ins from Python's lock."""
    deadline = time.monotonic() + 10
    while time.monotonic() < deadline and not condition():
        time.sleep(0.004)
    require(condition(), "the flowgraph did not do what the station on the emulator did")


def on_the_emulator(
    trial: int, keys: Any = KEYS, recorded: int = 1
) -> Tuple[np.ndarray, np.ndarray, int]:
    rows = np.zeros(64, [(name, float) for name in FIELDS])
    samples, start = np.zeros(1 << 24, np.complex64), np.zeros(1, np.int64)
    places = rows, len(rows), samples, len(samples), start
    count = int(probe("turnarounds", keys, trial, recorded, *places))
    return rows[:count], samples, int(start[0])


def in_a_flowgraph(
    rows: np.ndarray,
    samples: np.ndarray,
    start: int,
    keys: Any = KEYS,
    buffer_items: int = flowgraphs.BUFFER_ITEMS[0],
    spent_s: Any = None,
) -> Iterator[float]:
    """Gives a live BS's blocks the same answers. Yields each turnaround by the wall clock, and
    after each adds its blocks' CPU times so far to `spent_s`."""
    lab = beamtrain.testbed(**keys)
    receiver, sender, pins = Receiver(start / lab.air.sample_rate_hz), Sender(), Pins()
    trainings = len(set(rows["training"]))
    meter, trainer = beamtrain.beam_power(lab), beamtrain.bs_trainer(lab, trainings)
    sync, source = flowgraphs.burst_sync(lab), beamtrain.burst_source(lab)
    graph = flowgraphs.chained(receiver, sync, meter, buffer_items=buffer_items)
    graph.connect(source, sender)
    graph.msg_connect(meter, "measurements", trainer, "measurements")
    graph.msg_connect(trainer, "bursts", source, "bursts")
    graph.msg_connect(trainer, "beams", pins, "beams")
    graph.msg_connect(pins, "verdicts", trainer, "verdicts")
    graph.start()
    try:
        given = 0
        totals = zip(rows["burst_samples"].cumsum(), rows["steerings"].cumsum())
        # Burst Sync marks a frame on the sample after it.
        for end, total in zip(rows["answered"].astype(int) + 1, totals):
            last = max(end - LAST_PACKET, given + 1)
            receiver.pieces.put(samples[given:last])
            wait_for(lambda: meter.nitems_read(0) == last)
            time.sleep(0.004)
            receiver.pieces.put(samples[last:end])
            wait_for(lambda: (sender.count, pins.count) == total)
            yield max(sender.taken_at, pins.taken_at) - receiver.given_at
            given = end
            if spent_s is not None:
                timed = sync, meter, trainer, source
                spent_s.append({each.name(): flowgraphs.thread_seconds([each]) for each in timed})
    finally:
        receiver.pieces.put(None)
        graph.stop()
        graph.wait()


def compare() -> Iterator[Comparison]:
    new, again, walls = [], [], []
    for trial in range(TRIALS):
        rows, samples, start = on_the_emulator(trial)
        first = rows[rows["training"] == 0]
        # A training's first header follows no answer.
        new.append(first[1:])
        again.append(rows[rows["training"] == 1][1:])
        walls += list(in_a_flowgraph(first, samples, start))[1:]
    rounds = np.concatenate(new)
    parts = {
        "Computing": rounds["cpu_s"],
        "Scheduler": np.array(walls) - rounds["cpu_s"],
        "Upload": rounds["untimed_writes"] * beamtrain.testbed(**KEYS).bs.write_us * 1e-6,
    }
    parts["All"] = sum(parts.values())
    table = [
        {
            "Part": part,
            "Median, ms": np.median(s) * 1e3,
            "99th percentile, ms": np.quantile(s, 0.99) * 1e3,
        }
        for part, s in parts.items()
    ]
    yield Comparison(
        "Turnaround at 128 × 16 × 8: computing, 99th percentile",
        table[0]["99th percentile, ms"],
        "The same users again, caches warm",
        np.quantile(np.concatenate(again)["cpu_s"], 0.99) * 1e3,
        "ms",
        limit=0.5,
        details=Details("Turnaround at 128 × 16 × 8", table),
    )
