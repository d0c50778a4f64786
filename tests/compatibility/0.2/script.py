"""Uses a Session on the emulator: trains, holds, sweeps and collects a data set."""

from pathlib import Path

import numpy as np
from gnuradio import beamtrain

Path("path.csv").write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,-26,22\n")
testbed = beamtrain.testbed(version=2, users=1, bs={"antennas": 16})

with beamtrain.Session(testbed, emulate="path.csv", snr=30) as lab:
    [report] = lab.train()
    assert report["status"] == "trained" and abs(report["bs_angle_deg"] + 26) < 2
    assert lab.reports() == [report] and report["age_ms"] > 0
    lab.hold(user=0)
    lab.hold(angle_deg=20)
    sweep = lab.sweep()
    assert sweep.power_db.shape == (1, 16, 8) and sweep.power_db.argmax() == 4 * 8 + 5
    assert abs(sweep.bs_beams["azimuth_deg"][4] + 26) < 0.1
    lab.collect("collected", 2)

assert np.load("collected/power_db.npy").shape == (2, 1, 16, 8)
