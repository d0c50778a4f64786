"""Ideal Radio and the two-way Array Channel against NumPy, and whole stations on top of them."""

import numpy as np
import pmt
import pytest
from gnuradio import beamtrain, blocks, gr

from support.arrays import SQUARE, STORED
from test_blocks import kept, message, post, run_until, steering

LAB = beamtrain.testbed(users=2, bs={"antennas": 16}, ue={"antennas": 4})
HALF_TURNAROUND = 2500


def test_the_radio_sends_on_time_waits_for_its_clock_and_owns_up_to_lateness():
    graph, radio = gr.top_block(), beamtrain.ideal_radio(LAB, "ue1")
    sink, verdicts = blocks.vector_sink_c(), blocks.message_debug()
    graph.connect(radio, sink)
    graph.msg_connect(radio, "verdicts", verdicts, "store")
    weights = steering(4, 10).astype(np.complex64)
    post(radio, "bursts", message(tick=3000, pilot_samples=100))
    post(radio, "beams", message(id=1, weights=weights, tick=2990))
    post(radio, "clock", message(tick=1000))
    run_until(graph, lambda: len(sink.data()) >= 1000 + HALF_TURNAROUND)
    tone = 0.5 * np.exp(2j * np.pi * np.arange(100) / 8)
    np.testing.assert_allclose(sink.data(), np.pad(tone, (3000, 400)), atol=1e-6)
    (tag,) = sink.tags()
    assert tag.offset == 2990 and list(pmt.to_python(tag.value)) == list(weights)

    post(radio, "beams", message(id=2, weights=weights, tick=3400))
    run_until(graph, lambda: verdicts.num_messages() >= 2)
    judged = [(each["id"], each["result"], each["late_samples"]) for each in kept(verdicts)]
    assert judged == [(1, "steered", 0), (2, "late", 100)]


def test_each_senders_tags_steer_its_array_for_both_directions():
    def source(value, offset, weights):
        tag = [offset, pmt.intern("weights"), pmt.to_pmt(weights.astype(np.complex64)), pmt.PMT_F]
        return blocks.vector_source_c([value] * 300, tags=[gr.python_to_tag(tag)])

    graph, channel = gr.top_block(), beamtrain.array_channel(LAB)
    channel.set_angles_deg(25, -20)
    down, up = blocks.vector_sink_c(), blocks.vector_sink_c()
    graph.connect(source(1, 100, steering(16, 25).conj() / 4), (channel, 0), down)
    graph.connect(source(1j, 200, steering(4, -20).conj() / 2), (channel, 1), up)
    graph.run()
    bs, ue = steering(16, 25).sum() / 4, steering(4, -20).sum() / 2
    expected = np.repeat([bs * ue, 4 * ue, 4 * 2], 100)
    np.testing.assert_allclose(down.data(), expected, atol=1e-4)
    np.testing.assert_allclose(up.data(), 1j * expected, atol=1e-4)


def train(snrs_db, most_items):
    graph, add, reports = gr.top_block(), blocks.add_cc(), blocks.message_debug()
    bs = beamtrain.ideal_station(LAB, "bs", trainings=1)
    ues = [beamtrain.ideal_station(LAB, name) for name in LAB.stations[1:]]
    for user, angles_deg in enumerate([(-35, 10), (20, -40)]):
        channel = beamtrain.array_channel(LAB, user=user)
        channel.set_angles_deg(*angles_deg)
        channel.set_snr_db(snrs_db[user])
        graph.connect(bs, (channel, 0), ues[user], (channel, 1), (add, user))
    graph.connect(add, bs)
    graph.msg_connect(bs, "reports", reports, "store")
    graph.set_max_noutput_items(most_items)
    run_until(graph, lambda: reports.num_messages() >= 2)
    return kept(reports)


def test_a_user_too_weak_to_be_heard_does_not_drown_the_other():
    assert [each["status"] for each in train([20, -15], 100000)] == ["trained", "missing"]


def test_stations_find_the_angles_however_the_stream_is_cut():
    found = [
        [(each["bs_angle_deg"], each["ue_angle_deg"]) for each in train([15, 15], most)]
        for most in (97, 100000)
    ]
    assert found[0] == found[1]
    assert np.array(found[0]) == pytest.approx(np.array([(-35, 10), (20, -40)]), abs=2)


def test_planar_stations_find_both_angles():
    lab = beamtrain.testbed(version=2, users=1, bs=STORED, ue=SQUARE)
    graph, reports = gr.top_block(), blocks.message_debug()
    bs, ue = beamtrain.ideal_station(lab, "bs", trainings=1), beamtrain.ideal_station(lab, "ue0")
    channel = beamtrain.array_channel(lab)
    channel.set_angles_deg(-35, 10)
    channel.set_elevations_deg(20, -30)
    channel.set_snr_db(20)
    graph.connect(bs, (channel, 0), ue, (channel, 1), bs)
    graph.msg_connect(bs, "reports", reports, "store")
    run_until(graph, reports.num_messages)
    [report] = kept(reports)
    keys = "bs_angle_deg", "ue_angle_deg", "bs_elevation_deg", "ue_elevation_deg"
    assert [report[key] for key in keys] == pytest.approx([-35, 10, 20, -30], abs=10)
