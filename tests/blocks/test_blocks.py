"""Each block in a small flowgraph, against NumPy."""

import json
import subprocess
import time

import numpy as np
import pmt
import pytest
from gnuradio import beamtrain, blocks, gr

LAB = beamtrain.testbed(users=1, bs={"antennas": 16, "phase_bits": 8}, ue={"antennas": 4})


def message(**entries):
    result = pmt.make_dict()
    for key, value in entries.items():
        if isinstance(value, list):
            items = pmt.make_vector(len(value), pmt.PMT_NIL)
            for index, item in enumerate(value):
                pmt.vector_set(items, index, pmt.to_pmt(item))
        else:
            items = pmt.to_pmt(value)
        result = pmt.dict_add(result, pmt.intern(key), items)
    return result


def post(block, port, what):
    block.to_basic_block()._post(pmt.intern(port), what)


def kept(store):
    return [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]


def run_until(graph, condition):
    graph.start()
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    graph.stop()
    graph.wait()


def steering(antennas, angle_deg):
    return np.exp(1j * np.pi * np.arange(antennas) * np.sin(np.radians(angle_deg)))


def codewords_for(requests, expected):
    graph, designer, store = gr.top_block(), beamtrain.codeword(LAB, "bs"), blocks.message_debug()
    graph.msg_connect(designer, "beams", store, "store")
    for request in requests:
        post(designer, "requests", request)
    run_until(graph, lambda: store.num_messages() >= expected)
    return kept(store)


def test_codewords_point_where_asked_and_bad_requests_are_dropped():
    bad = [
        pmt.PMT_T,
        message(beam=16),
        message(layer=2, cells=[4]),
        message(start=0.9, width=0.5),
        message(),
    ]
    good = [
        message(angle_deg=-20.0, id=7),
        message(layer=2, cells=[0, 2]),
        message(start=0.25, width=0.5),
    ]
    pencil, lobes, flat = codewords_for(bad + good, len(good))
    assert pencil["id"] == 7
    assert abs(pencil["weights"] @ steering(16, -20)) == pytest.approx(4, rel=1e-3)

    theta = np.linspace(-1, 1, 800, endpoint=False)
    response = np.exp(1j * np.pi * np.outer(np.arange(16), theta))
    for reply, inside in [(lobes, theta % 1 < 0.5), (flat, abs(theta - 0.5) < 0.25)]:
        power = abs(reply["weights"] @ response) ** 2
        assert power[inside].sum() / power.sum() > 0.8
        np.testing.assert_allclose(reply["weights"], reply["codeword"].conj())


def test_array_channel_switches_beams_at_their_tick():
    channel = beamtrain.array_channel(LAB)
    channel.set_angles_deg(30, -10)
    bs, ue = steering(16, 25).conj() / 4, steering(4, -10).conj() / 2
    post(channel, "bs_beams", message(weights=bs.astype(np.complex64), tick=1000))
    post(channel, "ue_beams", message(weights=ue.astype(np.complex64)))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([1] * 3000), channel, sink)
    graph.run()
    before, after = steering(16, 30).sum() / 4 * 2, bs @ steering(16, 30) * 2
    np.testing.assert_allclose(sink.data(), [before] * 1000 + [after] * 2000, atol=1e-4)


def test_beam_power_alone_measures_the_snr_that_array_channel_sets():
    slot, slots = LAB.air.slot_samples, 200
    pilot = LAB.air.amplitude * np.exp(2j * np.pi * np.arange(slot * slots) / 8)
    quiet = 20000
    tags = [gr.python_to_tag([0, pmt.intern("quiet"), pmt.from_long(quiet), pmt.PMT_F])]
    tags += [
        gr.python_to_tag([quiet + slot * index, pmt.intern("slot"), pmt.from_long(slot), pmt.PMT_F])
        for index in range(slots)
    ]
    source = blocks.vector_source_c(np.concatenate([np.zeros(quiet), pilot]), tags=tags)
    channel, meter, store = (
        beamtrain.array_channel(LAB),
        beamtrain.beam_power(LAB),
        blocks.message_debug(),
    )
    channel.set_snr_db(7)
    graph = gr.top_block()
    graph.connect(source, channel, meter)
    graph.msg_connect(meter, "measurements", store, "store")
    graph.run()
    measured = [event for event in kept(store) if event["event"] == "slots"]
    assert len(measured) > slots // 2
    assert np.mean([event["snr_db"][0] for event in measured]) == pytest.approx(
        7 + 10 * np.log10(16 * 4), abs=0.2
    )
    assert np.mean([event["gains"][0] for event in measured]) == pytest.approx(0.5 * 8, rel=0.02)


def test_burst_source_tags_each_burst_as_a_usrp_sink_needs():
    graph, source, sink = gr.top_block(), beamtrain.burst_source(LAB), blocks.vector_sink_c()
    graph.connect(source, sink)
    for burst in (
        message(tick=2500032, pilot_samples=100000),
        pmt.from_long(3),
        message(tick=7000032, pilot_samples=8),
    ):
        post(source, "bursts", burst)
    run_until(graph, lambda: len(sink.data()) >= 100064 + 72)
    tags = {(tag.offset, str(tag.key)): pmt.to_python(tag.value) for tag in sink.tags()}
    assert tags == {
        (0, "tx_time"): (2, 0.5),
        (0, "packet_len"): 100064,
        (100064, "tx_time"): (7, 0.0),
        (100064, "packet_len"): 72,
    }
    tone = 0.5 * np.exp(2j * np.pi * np.arange(8) / 8)
    np.testing.assert_allclose(sink.data()[100064:], np.pad(tone, 32), atol=1e-6)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    subprocess.run(
        ["beamtrain", "demo", "--users=2", "--snr=12", "--trainings=2", "--record", folder],
        check=True,
        capture_output=True,
        timeout=600,
    )
    return folder


def play(path, output, most_items):
    lab = beamtrain.testbed.of_recording(path)
    graph, meter = gr.top_block(), beamtrain.beam_power(lab)
    trainer = beamtrain.playback_trainer(lab, beamtrain.station_of_recording(str(path)))
    log = beamtrain.report_log(str(output))
    graph.connect(beamtrain.capture_source(str(path)), beamtrain.burst_sync(lab), meter)
    graph.msg_connect(meter, "measurements", trainer, "measurements")
    graph.msg_connect(trainer, "reports", log, "in")
    graph.msg_connect(trainer, "slots", log, "in")
    graph.run(most_items)
    return output.read_text()


@pytest.mark.parametrize("station, reports", [("bs", 4), ("ue1", 2)])
def test_results_do_not_depend_on_how_the_scheduler_cuts_the_stream(
    recording, tmp_path, station, reports
):
    logs = [
        play(recording / station, tmp_path / str(most), most) for most in (13, 511, 4096, 100000)
    ]
    assert sum("status" in json.loads(line) for line in logs[0].splitlines()) == reports
    assert len(set(logs)) == 1


def test_each_slot_is_tagged_for_any_other_block_and_measures_the_same(recording):
    def measure(*others):
        lab = beamtrain.testbed.of_recording(recording / "ue1")
        sync, meter = beamtrain.burst_sync(lab), beamtrain.beam_power(lab)
        graph, store = gr.top_block(), blocks.message_debug()
        graph.connect(beamtrain.capture_source(str(recording / "ue1")), sync, meter)
        graph.msg_connect(meter, "measurements", store, "store")
        for other in others:
            graph.connect(sync, other)
        graph.run(1000)
        return [
            (tick, gain, event["slot_samples"])
            for event in kept(store)
            if event["event"] == "slots"
            for tick, gain in zip(event["ticks"], event["gains"])
        ]

    sink = blocks.vector_sink_c()
    slots = measure()
    assert len(slots) > 10 and measure(sink) == slots
    lengths = [pmt.to_long(tag.value) for tag in sink.tags() if str(tag.key) == "slot"]
    assert lengths == [samples for _, _, samples in slots]


def test_capture_blocks_keep_samples_times_and_gaps(tmp_path):
    samples = (np.arange(5000) * (1 - 1j) / 8192).astype(np.complex64)
    times = {0: (3, 0.25), 2000: (4, 0.5)}
    tags = [
        gr.python_to_tag(
            [
                offset,
                pmt.intern("rx_time"),
                pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(part)),
                pmt.PMT_F,
            ]
        )
        for offset, (whole, part) in times.items()
    ]
    graph = gr.top_block()
    graph.connect(
        blocks.vector_source_c(samples, tags=tags),
        beamtrain.capture_sink(LAB, "ue0", str(tmp_path / "a")),
    )
    graph.run()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(beamtrain.capture_source(str(tmp_path / "a.sigmf-data")), sink)
    graph.run()
    np.testing.assert_array_equal(sink.data(), samples)
    assert {
        tag.offset: pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == "rx_time"
    } == times


def test_bad_settings_raise_with_their_cause(tmp_path):
    existing = tmp_path / "log"
    existing.write_text("kept")
    for make, words in [
        (lambda: beamtrain.testbed(bs={"antenas": 4}), "nearest is bs.antennas"),
        (lambda: beamtrain.ue_trainer(LAB, 1), "users are 0 to 0"),
        (lambda: beamtrain.burst_sync(None), "needs a testbed"),
        (lambda: beamtrain.playback_trainer(LAB, "ue7"), "not a station"),
        (lambda: beamtrain.capture_source(str(tmp_path / "absent.cf32")), "absent.cf32"),
        (lambda: beamtrain.report_log(str(existing)), "exists"),
    ]:
        with pytest.raises(ValueError, match=words):
            make()
    assert existing.read_text() == "kept"


def test_array_control_without_an_air_says_how_to_start_one(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMTRAIN_AIR", str(tmp_path / "none"))
    with pytest.raises(RuntimeError, match="start `beamtrain air` first"):
        beamtrain.array_control(LAB, "bs")
