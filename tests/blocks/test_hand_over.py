"""Hand-over, fed by Burst Source as a BS Trainer would have it; and the file example's ends."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import beamtrain, blocks, gr

PERIOD, PADDING = 10_000, 32
LAB = beamtrain.testbed(users=3, chains={"count": 2}, data={"periods": 1, "period_ms": 10})


def period(users):
    tag = {"offset": 0, "key": "period", "value": {"samples": PERIOD, "users": users}}
    return pmt.to_pmt({"tick": 1000, "quiet_samples": PERIOD, "tags": [tag]})


def packets(samples, lengths):
    starts = np.cumsum([0, *lengths]).tolist()
    tags = [
        gr.python_to_tag((start, pmt.intern("packet_len"), pmt.from_long(length), pmt.PMT_F))
        for start, length in zip(starts, lengths)
    ]
    return blocks.vector_source_c(samples, tags=tags)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_periods_take_whole_packets_in_order_and_loose_samples_as_they_come():
    tagged, loose = np.arange(1, 28_001), -np.arange(1, 12_001)
    graph, bursts, block = gr.top_block(), beamtrain.burst_source(LAB), beamtrain.hand_over(LAB, 2)
    sinks, tallies = [blocks.vector_sink_c(), blocks.vector_sink_c()], blocks.message_debug()
    graph.connect(bursts, block)
    # The third is too long for any period, and the last never ends.
    graph.connect(packets(tagged, [4000, 4000, 10_001, 9000, 1000]), (block, 1))
    graph.connect(packets(loose, []), (block, 2))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.msg_connect(block, "tallies", tallies, "store")
    graph.start(3000)
    length = PERIOD + 2 * PADDING
    steps = [([1, 0], 18_001, 10_000), ([0, 2], 28_000, 12_000), ([0, 1], 28_000, 12_000)]
    for done, (users, *gathered) in enumerate(steps, 1):
        wait_for(lambda: [block.nitems_read(1), block.nitems_read(2)] == gathered)
        bursts.to_basic_block()._post(pmt.intern("bursts"), period(users))
        wait_for(lambda: all(len(sink.data()) == done * length for sink in sinks))
    wait_for(lambda: tallies.num_messages() == 5)
    graph.stop()
    graph.wait()

    expected = np.zeros((2, 3, length))
    expected[0, 0, PADDING:][:PERIOD] = loose[:PERIOD]
    expected[1, 0, PADDING:][:8000] = tagged[:8000]
    expected[0, 1, PADDING:][:9000] = tagged[18_001:27_001]
    expected[1, 2, PADDING:][:2000] = loose[PERIOD:]
    assert np.array_equal([sink.data() for sink in sinks], expected.reshape(2, -1))
    told = [pmt.to_python(tallies.get_message(index)) for index in range(5)]
    assert [each["packets_sent"] for each in told if each["user"] == 0] == [2, 1, 0]
    lengths = [tag for tag in sinks[0].tags() if str(tag.key) == "packet_len"]
    assert [tag.offset for tag in lengths] == [0, length, 2 * length]


def test_an_endless_source_of_packets_that_never_fit_is_held_back():
    short = beamtrain.testbed(data={"periods": 1, "period_ms": 1})
    graph, block = gr.top_block(), beamtrain.hand_over(short, 1)
    graph.connect(beamtrain.burst_source(short), block, blocks.null_sink(8))
    graph.connect(beamtrain.packet_source(short, 0), (block, 1))
    graph.start()
    wait_for(lambda: block.nitems_read(1) >= 1600)
    graph.stop()
    graph.wait()
    assert block.nitems_read(1) == 1600


def test_it_needs_data_periods():
    with pytest.raises(ValueError, match="data.periods"):
        beamtrain.hand_over(beamtrain.testbed(), 1)


@pytest.mark.parametrize("size", [0, 184, 1000])
def test_a_file_is_whole_once_a_lost_packet_has_come_round_again(tmp_path, size):
    sent, received = tmp_path / "sent", tmp_path / "received"
    sent.write_bytes(np.random.default_rng(1).bytes(size))
    graph, source, sink = (
        gr.top_block(),
        beamtrain.file_packets(sent),
        beamtrain.file_assembler(received),
    )
    graph.connect(source, blocks.skiphead(1, 400), blocks.head(1, 1200), sink)
    graph.run(77)
    assert sink.done() and received.read_bytes() == sent.read_bytes()
    with pytest.raises(ValueError, match="exists"):
        beamtrain.file_assembler(received)
