#!/usr/bin/env python3
"""bs.grc for any number of RF chains, with test packets for every user if the testbed has data.

Companion fixes a block's ports when it compiles, so a flowgraph that follows the testbed file has
to be a program. It takes the flags of bs.py.
"""

import threading
from typing import Any

import bs
from gnuradio import beamtrain, gr, uhd


def tune(radio: Any, testbed: Any, gain_db: float, antenna: str) -> None:
    radio.set_samp_rate(testbed.air.sample_rate_hz)
    for chain in range(testbed.chains.count):
        radio.set_center_freq(testbed.bs.frequency_hz, chain)
        radio.set_antenna(antenna, chain)
        radio.set_gain(gain_db, chain)


class data_bs(gr.top_block):  # type: ignore[misc]
    def __init__(
        self,
        testbed_file: str,
        trainings: int,
        args: str,
        record: str,
        reports: str,
        slots: str,
        sc16: int,
        trainings_only: int,
    ) -> None:
        super().__init__("Base station")
        self.flowgraph_started = threading.Event()  # the main() of later Companions sets it
        testbed = beamtrain.testbed(testbed_file)
        chains, address = testbed.chains.count, testbed.device_args("bs", args)
        channels, packets = list(range(chains)), testbed.stream_args("bs")
        source = uhd.usrp_source(address, uhd.stream_args("fc32", args=packets, channels=channels))
        sink = uhd.usrp_sink(address, uhd.stream_args("fc32", channels=channels), "packet_len")
        tune(source, testbed, testbed.bs.rx_gain_db, testbed.bs.rx_antenna)
        tune(sink, testbed, testbed.bs.tx_gain_db, testbed.bs.tx_antenna)
        trainer = beamtrain.bs_trainer(testbed, trainings, chains)
        beamtrain.stop_when_done(self, trainer)
        self.add_receiver(testbed, source, trainer)
        self.add_transmitter(testbed, trainer, sink)

        array = beamtrain.array_control(testbed, "bs", address)
        self.msg_connect(trainer, "beams", array, "beams")
        self.msg_connect(array, "verdicts", trainer, "verdicts")
        self.msg_connect(beamtrain.side_channel(testbed, "bs"), "out", trainer, "answers")
        self.msg_connect(trainer, "reports", beamtrain.report_log(reports), "in")
        self.msg_connect(trainer, "slots", beamtrain.report_log(slots), "in")
        recorder = beamtrain.capture_sink(
            testbed, "bs", record, sc16=bool(sc16), trainings_only=bool(trainings_only)
        )
        self.connect(source, recorder)
        self.msg_connect(trainer, "slots", recorder, "slots")

    def add_receiver(self, testbed: Any, source: Any, trainer: Any) -> None:
        power = beamtrain.beam_power(testbed, testbed.chains.count)
        self.connect(source, beamtrain.burst_sync(testbed), power)
        for chain in range(1, testbed.chains.count):
            self.connect((source, chain), (power, chain))
        self.msg_connect(power, "measurements", trainer, "measurements")

    def add_transmitter(self, testbed: Any, trainer: Any, sink: Any) -> None:
        last = beamtrain.burst_source(testbed)
        self.msg_connect(trainer, "bursts", last, "bursts")
        streams = 1
        if testbed.data.periods:
            streams = min(testbed.chains.count, testbed.users)
            hand_over = beamtrain.hand_over(testbed, testbed.users)
            self.connect(last, hand_over)
            for user in range(testbed.users):
                self.connect(beamtrain.packet_source(testbed, user), (hand_over, 1 + user))
            self.msg_connect(hand_over, "tallies", trainer, "tallies")
            last = hand_over
        precoder = beamtrain.precoder(streams, testbed.chains.count)
        for stream in range(streams):
            self.connect((last, stream), (precoder, stream))
        for chain in range(testbed.chains.count):
            self.connect((precoder, chain), (sink, chain))
        self.msg_connect(sink, "async_msgs", trainer, "radio_events")


if __name__ == "__main__":
    bs.main(data_bs)
