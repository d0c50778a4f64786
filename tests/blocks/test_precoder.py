"""The Precoder block, against NumPy."""

import numpy as np
import pmt
import pytest
from gnuradio import beamtrain, blocks, gr

RANDOM = np.random.default_rng(1)


def gaussian(*shape):
    return (RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)).astype(np.complex64)


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def change(offset, **entries):
    rows = {key: np.ravel(value).astype(np.complex64) for key, value in entries.items()}
    return tag(offset, "precoder", pmt.to_pmt(rows))


def run(block, streams, chains, tags):
    graph, reports = gr.top_block(), blocks.message_debug()
    sinks = [blocks.vector_sink_c() for _ in range(chains)]
    for port, stream in enumerate(streams):
        graph.connect(blocks.vector_source_c(stream, tags=tags), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.msg_connect(block, "reports", reports, "store")
    graph.run(777)
    told = [pmt.to_python(reports.get_message(index)) for index in range(reports.num_messages())]
    return np.array([sink.data() for sink in sinks]), sinks[-1].tags(), told


def test_each_matrix_takes_effect_at_its_tagged_sample_and_a_bad_one_silences():
    streams, first, second = 0.1 * gaussian(2, 5000), 0.1 * gaussian(3, 2), 0.1 * gaussian(3, 1)
    tags = [
        tag(5, "packet_len", pmt.from_long(9)),
        change(1000, matrix=first),
        change(1001, matrix=second),
        change(3000, matrix=first * np.nan),
        change(3500, matrix=first),
        tag(4000, "precoder", pmt.PMT_T),
    ]
    chains, passed, _ = run(beamtrain.precoder(2, 3, peak=0.9), streams, 3, tags)
    expected = np.zeros((3, 5000), complex)
    expected[:2, :1000] = streams[:, :1000]
    expected[:, 1000:1001] = first @ streams[:, 1000:1001]
    expected[:, 1001:3000] = second @ streams[:1, 1001:3000]
    expected[:, 3500:4000] = first @ streams[:, 3500:4000]
    assert np.allclose(chains, expected, atol=1e-6)
    assert [(each.offset, str(each.key)) for each in passed] == [(5, "packet_len")]


@pytest.mark.parametrize("method, noise", [("zf", 0), ("rzf", 0.01)])
def test_a_channel_gives_the_textbook_matrix(method, noise):
    channel, streams = gaussian(3, 4), 0.02 * gaussian(3, 100)
    block = beamtrain.precoder(3, 4, method, noise_power=0.01, peak=0.2)
    chains, _, told = run(block, streams, 4, [change(0, channel=channel)])
    matrix = channel.conj().T @ np.linalg.inv(channel @ channel.conj().T + noise * np.eye(3))
    matrix /= np.linalg.norm(matrix, axis=0)
    assert np.allclose(chains, matrix @ streams, atol=1e-6)
    heard = abs(channel @ matrix) ** 2
    sinr = np.diag(heard) / (heard.sum(axis=1) - np.diag(heard) + 0.01)
    assert np.allclose(told[0]["sinr_db"], 10 * np.log10(sinr), atol=0.01)


def test_a_singular_channel_and_loud_streams_give_fewer_users_and_no_clipping():
    streams, block = 3 * gaussian(2, 2000), beamtrain.precoder(2, 2, power="water-filling")
    chains, _, told = run(block, streams, 2, [change(0, channel=[[1, 2], [2, 4]])])
    assert told[0]["services"] == ["inseparable", "served"] and told[0]["sinr_db"][0] is None
    assert 0.8 < abs(chains).max() <= 1
    assert block.limited_samples() == np.sum(abs(streams) > 1)


@pytest.mark.parametrize(
    "settings, words",
    [({"chains": 0}, "from 1 to 16"), ({"method": "mmse"}, "rzf"), ({"noise_power": 0}, "above 0")],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        beamtrain.precoder(**{"streams": 2, "chains": 2, **settings})
