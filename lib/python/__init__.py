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
    playback_trainer,
    report_log,
    side_channel,
    station_of_recording,
    ue_trainer,
)

from . import codebooks
from .flowgraph import stop_when_done, testbed
from .simulation import simulate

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
    "playback_trainer",
    "report_log",
    "side_channel",
    "simulate",
    "station_of_recording",
    "stop_when_done",
    "testbed",
    "ue_trainer",
]
