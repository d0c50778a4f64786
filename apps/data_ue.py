#!/usr/bin/env python3
"""ue.grc, with a counter for the test packets that data_bs.py sends."""

from typing import Any

import ue
from gnuradio import beamtrain


class data_ue(ue.ue):  # type: ignore[misc]
    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.window = beamtrain.data_window(self.testbed, self.user)
        self.counter = beamtrain.packet_counter(self.testbed, self.user)
        self.connect(self.sync, self.window, self.counter)
        self.msg_connect(self.counter, "tallies", self.trainer, "tallies")


if __name__ == "__main__":
    ue.main(data_ue)
