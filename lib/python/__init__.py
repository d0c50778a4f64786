"""Multiuser beam training for mmWave testbeds: GNU Radio blocks, codebooks and a simulator."""

# flake8: noqa: F401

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
from .flowgraph import (
    ideal_station,
    load_virtual_usrp,
    run_station,
    stop_on_signals,
    stop_when_done,
    testbed,
)
from .own_code import Array, Direction, Round, Scheme, load
from .session import Session
from .simulation import simulate

load_virtual_usrp()

__all__ = ["codebooks", *(name for name, value in list(vars().items()) if callable(value))]
__all__.remove("load_virtual_usrp")
