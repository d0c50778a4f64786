"""Uses the Python interface: codebooks, the simulator, and blocks with their messages."""

import time

import numpy as np
import pmt
from gnuradio import beamtrain, blocks, gr
from gnuradio.beamtrain import codebooks
from gnuradio.beamtrain.simulation import simulate

cells = codebooks.layer("amcf", 32, 2, bits=4)
assert list(codebooks.gains(cells, np.array([-0.7, -0.3, 0.2, 0.8])).argmax(axis=0)) == [0, 1, 2, 3]
codeword, analog, digital = codebooks.hybrid(32, range(8), chains=2)
assert abs(np.vdot(codeword, codebooks.multilobe(32, range(8)))) > 0.999

results = simulate(["simultaneous", "sweep"], snr=[20], bs_antennas=32, ue_antennas=8, trials=10)
assert list(results["slots"]) == [30, 256] and results["success"][1] > 0.8

lab = beamtrain.testbed(users=2, bs={"antennas": 16})
assert lab.stations == ["bs", "ue0", "ue1"] and lab.air.sample_rate_hz == 1e6

graph = gr.top_block()
designer, replies = beamtrain.codeword(lab, "bs"), blocks.message_debug()
graph.msg_connect(designer, "beams", replies, "store")
graph.start()
designer.to_basic_block()._post(pmt.intern("requests"), pmt.to_pmt({"beam": 10, "tick": 5}))
while replies.num_messages() == 0:
    time.sleep(0.01)
graph.stop()
graph.wait()
reply = pmt.to_python(replies.get_message(0))
towards_beam = np.exp(1j * np.pi * np.arange(16) * 0.3125)
assert reply["tick"] == 5
assert abs(reply["weights"] @ towards_beam) > 3.99 * np.linalg.norm(reply["weights"])
