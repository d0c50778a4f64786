"""Multiuser beam training for mmWave testbeds: GNU Radio blocks, codebooks and a simulator."""

from gnuradio.beamtrain._blocks import (
    array_channel,
    array_control,
    beam_power,
    bs_trainer,
    burst_source,
    burst_sync,
    capture_sink,
    capture_source,
    codeword,
    data_window,
    hand_over,
    ideal_radio,
    packet_counter,
    packet_source,
    playback_trainer,
    precoder,
    report_log,
    side_channel,
    station_of_recording,
    ue_trainer,
)

from . import codebooks
from .file_transfer import file_assembler, file_packets
from .flowgraph import ideal_station, load_virtual_usrp, stop_on_signals, stop_when_done, testbed
from .simulation import simulate

load_virtual_usrp()

__all__ = [
    "array_channel",
    "array_control",
    "beam_power",
    "bs_trainer",
    "burst_source",
    "burst_sync",
    "capture_sink",
    "capture_source",
    "codebooks",
    "codeword",
    "data_window",
    "file_assembler",
    "file_packets",
    "hand_over",
    "ideal_radio",
    "ideal_station",
    "packet_counter",
    "packet_source",
    "playback_trainer",
    "precoder",
    "report_log",
    "side_channel",
    "simulate",
    "station_of_recording",
    "stop_on_signals",
    "stop_when_done",
    "testbed",
    "ue_trainer",
]
