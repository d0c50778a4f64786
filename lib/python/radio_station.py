"""The flowgraph of bs.grc or ue.grc as a program, for any number of RF chains.

Companion fixes a block's ports when it compiles, so one that follows the testbed cannot be drawn.
"""

from typing import Any

from gnuradio import gr, uhd
from gnuradio.beamtrain import _blocks


class radio_station(gr.top_block):  # type: ignore[misc]
    """A station on its USRP, with test packets for every user if it is a BS that sends data."""

    def __init__(self, testbed: Any, station: str, args: str = "", trainings: int = 0) -> None:
        super().__init__(station)
        keys = testbed.equipment(station)
        self.chains = testbed.chains.count if station == "bs" else 1
        address, channels = testbed.device_args(station, args), list(range(self.chains))
        packets = testbed.stream_args(station)
        self.source = uhd.usrp_source(
            address, uhd.stream_args("fc32", args=packets, channels=channels)
        )
        sink = uhd.usrp_sink(address, uhd.stream_args("fc32", channels=channels), "packet_len")
        for radio, gain_db, antenna in [
            (self.source, keys.rx_gain_db, keys.rx_antenna),
            (sink, keys.tx_gain_db, keys.tx_antenna),
        ]:
            radio.set_samp_rate(testbed.air.sample_rate_hz)
            for chain in channels:
                radio.set_center_freq(keys.frequency_hz, chain)
                radio.set_antenna(antenna, chain)
                radio.set_gain(gain_db, chain)

        side = _blocks.side_channel(testbed, station)
        if station == "bs":
            self.trainer = _blocks.bs_trainer(testbed, trainings, self.chains)
            self.msg_connect(side, "out", self.trainer, "answers")
        else:
            self.trainer = _blocks.ue_trainer(testbed, testbed.stations.index(station) - 1)
            self.msg_connect(self.trainer, "answers", side, "in")
        self._add_receiver(testbed)
        self._add_transmitter(testbed, sink, station == "bs" and testbed.data.periods > 0)
        array = _blocks.array_control(testbed, station, address)
        self.msg_connect(self.trainer, "beams", array, "beams")
        self.msg_connect(array, "verdicts", self.trainer, "verdicts")

    def _add_receiver(self, testbed: Any) -> None:
        power = _blocks.beam_power(testbed, self.chains)
        self.connect(self.source, _blocks.burst_sync(testbed), power)
        for chain in range(1, self.chains):
            self.connect((self.source, chain), (power, chain))
        self.msg_connect(power, "measurements", self.trainer, "measurements")

    def _add_transmitter(self, testbed: Any, sink: Any, sends_data: bool) -> None:
        last = _blocks.burst_source(testbed)
        self.msg_connect(self.trainer, "bursts", last, "bursts")
        streams = min(self.chains, testbed.users) if sends_data else 1
        if sends_data:
            hand_over = _blocks.hand_over(testbed, testbed.users)
            self.connect(last, hand_over)
            for user in range(testbed.users):
                self.connect(_blocks.packet_source(testbed, user), (hand_over, 1 + user))
            self.msg_connect(hand_over, "tallies", self.trainer, "tallies")
            last = hand_over
        precoder = _blocks.precoder(streams, self.chains)
        for stream in range(streams):
            self.connect((last, stream), (precoder, stream))
        for chain in range(self.chains):
            self.connect((precoder, chain), (sink, chain))
        self.msg_connect(sink, "async_msgs", self.trainer, "radio_events")
