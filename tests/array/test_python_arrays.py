"""The python driver: its shipped arrays on stand-ins for the makers' libraries, and a user's."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.beamtrain.host import OpenArray
from gnuradio.beamtrain.phaser_array import PhaserArray
from gnuradio.beamtrain.tlkcore_array import TLKCoreArray

MINE = """
import time
import numpy as np
from gnuradio import beamtrain

class Mine(beamtrain.Array):
    switch_ms = 4

    def __init__(self):
        self.log = open(self.args, "w")

    def set_beam(self, weights, transmit):
        time.sleep(np.random.uniform(2e-3, 4e-3))
        print(int(transmit), *np.angle(weights), file=self.log)

    def close(self):
        print("closed", file=self.log, flush=True)
"""


@pytest.fixture(autouse=True)
def stand_ins(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parent / "stand_ins")
    monkeypatch.chdir(tmp_path)


def opened(kind, elements, args, carrier_hz=28e9):
    return OpenArray(kind, 10, elements=elements, args=args, carrier_hz=carrier_hz).array


def tapered(elements):
    weights = np.hanning(elements + 8)[4:-4] * np.exp(-0.7j * np.arange(elements))
    weights[2] = 0
    return weights / abs(weights).max()


@pytest.mark.parametrize("transmit, highest_db", [(True, 11.5), (False, 7)])
def test_tlkcore_sets_each_channel_within_its_steps(transmit, highest_db):
    array, weights = opened(TLKCoreArray, 16, "D2230E013-28"), tapered(16)
    unit = array._service
    array.set_beam(np.ones(16), not transmit)
    array.set_beam(weights, transmit)
    assert unit.mode.name == ("TX" if transmit else "RX") and unit.off[unit.mode] == {3}
    for channel, (gain_db, phase_deg) in unit.channels[unit.mode].items():
        made = 10 ** ((gain_db - highest_db) / 20) * np.exp(1j * np.radians(phase_deg))
        assert abs(made / weights[channel - 1] - 1) < 0.055  # a quarter dB, and 2.5 degrees
    assert len(unit.channels[unit.mode]) == 15
    writes, weights[0] = unit.writes, 1e-3
    array.set_beam(weights, transmit)
    assert unit.writes == writes + 1
    array.close()
    assert not unit.open


def test_the_phaser_latches_each_beam_and_only_receives():
    array, weights = opened(PhaserArray, 8, "ip:phaser.local"), tapered(8)
    array.set_beam(weights, False)
    gains, phases_deg, attenuated = np.transpose(array._phaser.latched)
    assert gains / 127 * np.exp(1j * np.radians(phases_deg)) == pytest.approx(weights, abs=0.026)
    assert list(np.flatnonzero(attenuated)) == [2]
    with pytest.raises(ValueError, match="side_channel"):
        array.set_beam(weights, True)


@pytest.mark.parametrize(
    "terms, cause",
    [
        ((TLKCoreArray, 16, ""), "serial number"),
        ((TLKCoreArray, 16, "other"), "initDev"),
        ((TLKCoreArray, 4, "D2230E013-28"), "16 channels"),
        ((TLKCoreArray, 16, "D2230E013-28", 60e9), "setOperatingFreq"),
        ((PhaserArray, 16, "ip:phaser.local"), "8 elements"),
    ],
)
def test_a_wrong_setting_is_named(terms, cause):
    with pytest.raises((ValueError, RuntimeError), match=cause):
        opened(*terms)


def write_lab(switch_ms, code="mine"):
    end = dict(driver="python", code=code, code_args="calls.txt", switch_ms=switch_ms, antennas=8)
    Path("lab.json").write_text(json.dumps({"version": 2, "users": 1, "bs": end}))
    Path("mine.py").write_text(MINE)


def test_a_users_array_is_rehearsed_through_the_flowgraphs(results_of):
    write_lab(60)  # the calls take real time, and the machine may be busy
    (line,) = results_of("beamtrain", "demo", "--testbed=lab.json", "--code=mine.py", "--json")
    assert line["status"] == "trained" and line["loss_db"] < 1
    *calls, last = Path("calls.txt").read_text().splitlines()
    calls = np.loadtxt(calls)
    wave = np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(line["bs_angle_deg"])))
    assert abs(np.exp(1j * calls[calls[:, 0] == 1, 1:]) @ wave).max() > 7.9
    assert last == "closed" and calls[-1, 0] == 0


def test_a_rehearsal_does_not_reach_for_the_makers_hardware(results_of):
    write_lab(3, "tlkcore")
    (line,) = results_of("beamtrain", "demo", "--testbed=lab.json", "--json")
    assert line["status"] == "trained" and line["loss_db"] < 1


def test_too_short_a_switching_time_is_refused():
    write_lab(3)
    words = ["beamtrain", "demo", "--testbed=lab.json", "--code=mine.py"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode != 0 and "up to 4 ms, and the testbed's switch_ms is 3" in done.stderr
