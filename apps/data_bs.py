#!/usr/bin/env python3
"""bs.grc for any number of RF chains, with test packets for every user if the testbed has data.

It takes the flags of bs.py.
"""

import threading

import bs
from gnuradio import beamtrain
from gnuradio.beamtrain.radio_station import radio_station


class data_bs(radio_station):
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
        testbed = beamtrain.testbed(testbed_file)
        super().__init__(testbed, "bs", args, trainings)
        self.flowgraph_started = threading.Event()  # the main() of later Companions sets it
        beamtrain.stop_when_done(self, self.trainer)
        self.msg_connect(self.trainer, "reports", beamtrain.report_log(reports), "in")
        self.msg_connect(self.trainer, "slots", beamtrain.report_log(slots), "in")
        recorder = beamtrain.capture_sink(
            testbed, "bs", record, sc16=bool(sc16), trainings_only=bool(trainings_only)
        )
        self.connect(self.source, recorder)
        self.msg_connect(self.trainer, "slots", recorder, "slots")


if __name__ == "__main__":
    bs.main(data_bs)
