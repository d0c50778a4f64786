"""Blocks under NaN, malformed messages and tags, restarts and floods. None may throw on its thread,
hang, or stop working."""

import faulthandler
import json
import os
import random
import subprocess
import time

import numpy as np
import pmt
import pytest
from gnuradio import beamtrain, blocks, gr

LAB = beamtrain.testbed(users=1, bs={"antennas": 8}, ue={"antennas": 2}, data={"periods": 1})
WAITING_MESSAGES = 16384


@pytest.fixture(autouse=True)
def log(capfd):
    """Gives what the blocks have logged, and ends a test that hangs."""
    faulthandler.dump_traceback_later(600, exit=True, file=2)
    lines = []

    def so_far():
        lines.extend("".join(capfd.readouterr()).splitlines())
        return "\n".join(lines)

    yield so_far
    faulthandler.cancel_dump_traceback_later()
    assert "thread_body_wrapper" not in so_far()


def entries(**values):
    result = pmt.make_dict()
    for key, value in values.items():
        value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        result = pmt.dict_add(result, pmt.intern(key), value)
    return result


def vector(*items):
    result = pmt.make_vector(len(items), pmt.PMT_NIL)
    for index, item in enumerate(items):
        pmt.vector_set(result, index, item if isinstance(item, pmt.pmt_base) else pmt.to_pmt(item))
    return result


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def names(ports):
    return [name for name in map(str, pmt.to_python(ports)) if name != "system"]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def odd_values():
    deep = vector()
    for _ in range(100):
        deep = vector(deep)
    numbers = [0, 1, -1, 2**31, 2**62, -(2**62), 2**63 - 1, 0.5, 1e300, np.nan, np.inf, 1j]
    arrays = [np.full(size, fill, np.complex64) for size in (1, 8) for fill in (0, np.nan, 3e38)]
    arrays += [np.full(size, 255, np.uint8) for size in (1, 256, 5000)]
    return [pmt.to_pmt(value) for value in (*numbers, *arrays, True, "", "time", (1, np.nan))] + [
        pmt.PMT_NIL,
        pmt.from_uint64(2**64 - 1),
        pmt.make_tuple(pmt.from_uint64(2**40), pmt.from_double(-0.5)),
        pmt.cons(pmt.PMT_T, pmt.PMT_F),
        pmt.make_c32vector(0, 0),
        vector(),
        vector(1, 1, 0),
        vector(entries(row=9)),
        deep,
    ]


def malformed_messages():
    """Each kind of message with one value at a time replaced, and odd values on their own."""
    weights = np.ones(8, np.complex64)
    frame = np.array([0x40, 0x10, 0x80], np.uint8)
    gains = dict(gains=weights[:1], ticks=vector(5), slot_samples=32, noise_power=1.0)
    kinds = [
        dict(event="time", tick=1000),
        dict(event="frame", tick=1000, frame=frame, carrier_offset=0.0, slots=1),
        dict(event="slots", **gains),
        dict(tick=9000, frame=frame, quiet_samples=8, pilot_samples=8, samples=8),
        dict(id=1, weights=weights, switches=vector(entries(row=0, tick=5, transmit=True))),
        dict(beam=1, time=(1, 0.5), transmit=False, user=0),
        dict(id=1, result="late", late_samples=5, tick=1000),
        dict(angle_deg=5.0),
        dict(layer=2, cells=vector(0, 2)),
        dict(start=0.0, width=0.5),
        dict(matrix=weights[:4], peak=1.0),
        dict(channel=weights[:4]),
    ]
    odd = odd_values()
    messages = odd + [entries(**kind | {key: x}) for kind in kinds for key in kind for x in odd]
    random.Random(1).shuffle(messages)
    return messages


def odd_stream():
    """Samples that are not numbers, under every tag that a block reads, with each odd value."""
    samples = np.resize(np.array([np.nan, np.inf, 3e38, -3e38j, 0, 1e-45], np.complex64), 60000)
    keys = "rx_time", "frame", "slot", "quiet", "weights", "precoder", "packet_len", "period"
    keys += ("slot_batch",)
    pairs = [
        (key, value)
        for key in keys
        for value in (*odd_values(), entries(slots=2048, lead=0, samples=9999))
    ]
    for batch in (32, 9, 60), (0, 9, 0), (60, 9, 32), (1, 1 << 40, 1), (1 << 40, 2, 1 << 62):
        pairs.append(("slot_batch", pmt.make_tuple(*map(pmt.from_long, batch))))
    random.Random(1).shuffle(pairs)
    tags = [
        gr.python_to_tag([180 * (index // 2), pmt.intern(key), value, pmt.PMT_F])
        for index, (key, value) in enumerate(pairs)
    ]
    return samples, tags


BLOCKS = {
    "array_channel": lambda _: beamtrain.array_channel(LAB),
    "beam_power": lambda _: beamtrain.beam_power(LAB),
    "bs_trainer": lambda _: beamtrain.bs_trainer(LAB),
    "burst_source": lambda _: beamtrain.burst_source(LAB),
    "burst_sync": lambda _: beamtrain.burst_sync(LAB),
    "capture_sink": lambda path: beamtrain.capture_sink(LAB, "bs", path, False, True, True),
    "codeword": lambda _: beamtrain.codeword(LAB, "bs"),
    "data_window": lambda _: beamtrain.data_window(LAB, 0),
    "hand_over": lambda _: beamtrain.hand_over(LAB, 1),
    "ideal_radio": lambda _: beamtrain.ideal_radio(LAB, "bs"),
    "packet_counter": lambda _: beamtrain.packet_counter(LAB, 0),
    "playback_trainer": lambda _: beamtrain.playback_trainer(LAB, "bs"),
    "precoder": lambda _: beamtrain.precoder(2, 2),
    "report_log": lambda path: beamtrain.report_log(path + ".csv"),
    "side_channel": lambda _: beamtrain.side_channel(LAB, "ue0"),
    "ue_trainer": lambda _: beamtrain.ue_trainer(LAB, 0),
}


@pytest.fixture(scope="module")
def malformed():
    return malformed_messages()


@pytest.mark.parametrize("name", BLOCKS)
def test_malformed_input_through_restarts(name, malformed, tmp_path, log):
    graph, block = gr.top_block(), BLOCKS[name](str(tmp_path / "out"))
    samples, tags = odd_stream()
    sources = [
        blocks.vector_source_c(samples, True, tags=tags)
        for _ in range(block.input_signature().min_streams())
    ]
    for index, source in enumerate(sources):
        graph.connect(source, blocks.throttle(gr.sizeof_gr_complex, 1e6, True), (block, index))
    for index in range(block.output_signature().min_streams()):
        graph.connect((block, index), blocks.throttle(8, 1e6, True), blocks.null_sink(8))
    ports = names(block.message_ports_in())
    for port in ports:
        graph.msg_connect(blocks.message_strobe(pmt.PMT_T, 1000), "strobe", block, port)

    def feed():
        for port in ports:
            for message in malformed:
                post(block, port, message)
        until(lambda: all(block.empty_p(pmt.intern(port)) for port in ports))
        until(lambda: not sources or block.nitems_read(0) > len(samples))

    graph.start()
    feed()
    graph.lock()
    graph.unlock()
    feed()
    graph.stop()
    graph.wait()
    graph.start()
    feed()
    graph.stop()
    graph.wait()
    assert "recording has stopped" not in log()
    assert log().count("\n") < 200
    assert not ports or "was dropped" in log()


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    flags = "--users=1", "--bs-antennas=8", "--ue-antennas=2", "--trainings=3", "--json"
    done = subprocess.run(
        ["beamtrain", "demo", *flags, "--record", folder], check=True, capture_output=True
    )
    notes = json.loads((folder / "ue0.sigmf-meta").read_text())["annotations"]
    slots = [note["beamtrain:slot"] | {"index": note["core:sample_start"]} for note in notes]
    live = [json.loads(line) for line in done.stdout.splitlines()]
    return (
        beamtrain.testbed.of_recording(folder / "ue0"),
        np.fromfile(folder / "ue0.sigmf-data", np.complex64),
        slots,
        live,
    )


def play(lab, samples, disturb=None):
    """With no tags at all. Gives each training's status and UE beam."""
    graph, meter, store = gr.top_block(), beamtrain.beam_power(lab), blocks.message_debug()
    trainer = beamtrain.playback_trainer(lab, "ue0")
    pace = blocks.throttle(gr.sizeof_gr_complex, 3e5 if disturb else 1e9)
    graph.connect(blocks.vector_source_c(samples), pace, beamtrain.burst_sync(lab), meter)
    graph.msg_connect(meter, "measurements", trainer, "measurements")
    graph.msg_connect(trainer, "reports", store, "store")
    graph.start()
    if disturb:
        disturb(graph, pace, meter)
    graph.wait()
    reports = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    return [(report["status"], report["ue_beam"]) for report in reports]


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_a_slot_that_is_not_a_number_costs_only_its_training(recording, value):
    lab, samples, slots, live = recording
    spoilt = np.concatenate([np.full(5000, value, np.complex64), samples])
    spoilt[5000 + 2 + next(slot["index"] for slot in slots if slot["training"] == 1)] = value
    expected = [("trained", report["ue_beam"]) for report in live]
    assert play(lab, spoilt) == [expected[0], ("partial", None), expected[2]]


def test_training_goes_on_after_lock_and_unlock(recording):
    lab, samples, slots, live = recording

    def disturb(graph, pace, meter):
        until(lambda: meter.nitems_read(0) > slots[0]["index"])
        graph.lock()
        graph.unlock()
        pace.set_sample_rate(1e9)

    played = play(lab, np.tile(samples, 2), disturb)
    assert played[-2:] == [("trained", report["ue_beam"]) for report in live[-2:]]
    assert set(played) <= {played[-1], ("partial", None)}


def test_ideal_stations_train_on_after_lock_and_unlock():
    lab = beamtrain.testbed(users=1, bs={"antennas": 8}, ue={"antennas": 2})
    graph, channel, store = gr.top_block(), beamtrain.array_channel(lab), blocks.message_debug()
    bs, ue = (beamtrain.ideal_station(lab, name) for name in ("bs", "ue0"))
    channel.set_angles_deg(20, -10)
    channel.set_snr_db(20)
    graph.connect(bs, (channel, 0), ue, (channel, 1), bs)
    graph.msg_connect(bs, "reports", store, "store")
    graph.start()
    for _ in range(3):
        graph.lock()
        wanted = store.num_messages() + 4
        graph.unlock()
        until(lambda: store.num_messages() >= wanted)
        report = pmt.to_python(store.get_message(wanted - 1))
        assert (report["status"], report["bs_beam"]) == ("trained", 5)
    graph.stop()
    graph.wait()


def test_a_log_that_is_stuck_holds_up_no_station_and_fills_no_memory(tmp_path, log):
    os.mkfifo(tmp_path / "pipe")
    unread = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    graph, trainer = gr.top_block(), beamtrain.ue_trainer(LAB, 0)
    stuck = beamtrain.report_log(str(tmp_path / "pipe"))
    graph.msg_connect(trainer, "clock", stuck, "in")
    graph.start()
    for _ in range(3):
        time_event = entries(event="time", tick=0)
        for _ in range(WAITING_MESSAGES):
            post(trainer, "measurements", time_event)
        until(lambda: trainer.empty_p(pmt.intern("measurements")))
    assert WAITING_MESSAGES <= stuck.nmsgs(pmt.intern("in")) < WAITING_MESSAGES + 100
    os.close(unread)
    graph.stop()
    graph.wait()
    assert "is not taking them" in log() and "the log has stopped" in log()


def test_a_flood_of_requests_is_shed(log):
    graph, designer = gr.top_block(), beamtrain.codeword(LAB, "bs")
    store = blocks.message_debug()
    graph.msg_connect(designer, "beams", store, "store")
    old = entries(beam=0)
    for _ in range(2 * WAITING_MESSAGES):
        post(designer, "requests", old)
    for _ in range(2 * WAITING_MESSAGES - 1):
        post(designer, "requests", pmt.PMT_T)
    post(designer, "requests", entries(beam=7))
    graph.start()
    until(
        lambda: store.num_messages()
        and pmt.to_python(store.get_message(store.num_messages() - 1))["beam"] == 7
    )
    graph.stop()
    graph.wait()
    assert store.num_messages() < 100 and "faster than they can be handled" in log()


def test_the_side_channel_takes_only_so_many_messages_a_second(tmp_path, log):
    air = {"side_channel": True, "side_channel_address": f"ipc://{tmp_path}/aside"}
    lab = beamtrain.testbed(users=2, air=air | {"turnaround_ms": 200})
    graph, store = gr.top_block(), blocks.message_debug()
    at_bs, at_ue = beamtrain.side_channel(lab, "bs"), beamtrain.side_channel(lab, "ue0")
    graph.msg_connect(at_bs, "out", store, "store")
    graph.msg_connect(blocks.message_strobe(pmt.PMT_T, 1000), "strobe", at_ue, "in")
    answer = entries(frame=np.arange(3, dtype=np.uint8))

    def flood():
        for _ in range(50):
            post(at_ue, "in", answer)
        return "the limit is 100 a second" in log()

    graph.start()
    until(flood)
    graph.stop()
    graph.wait()
    assert store.num_messages() > 0
