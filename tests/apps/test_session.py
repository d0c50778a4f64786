"""Sessions and data sets, on the emulator."""

import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from gnuradio import beamtrain

HEADER = "user,gain_db,phase_deg,aod_deg,aoa_deg"
ANGLES = [(-31, 12), (22, -48)]
WALK = {step / 20: 30 - 0.5 * step for step in range(160)}  # the BS's angle, by time

TEN_LINES = """
import numpy as np
from gnuradio import beamtrain

with beamtrain.Session("one.json", emulate="walk.csv") as lab:
    lab.collect("walk", 5, interval_s=0.25)
print(np.load("walk/power_db.npy").shape)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab.json").write_text('{"version": 2, "users": 2, "bs": {"antennas": 16}}')
    Path("one.json").write_text('{"version": 2, "users": 1, "bs": {"antennas": 16}}')
    rows = [f"{user},0,0,{bs},{ue}" for user, (bs, ue) in enumerate(ANGLES)]
    Path("room.csv").write_text("\n".join([HEADER, *rows]))
    rows = [f"0,0,0,{angle},12,{time_s}" for time_s, angle in WALK.items()]
    Path("walk.csv").write_text("\n".join([HEADER + ",time_s", *rows]))


def pattern(beams, angle_deg):
    off = np.sin(np.radians(angle_deg)) - np.sin(np.radians(beams["azimuth_deg"]))
    return abs(np.exp(1j * np.pi * np.outer(off, range(len(beams)))).mean(1))


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def children():
    """The emulator's processes that run in this test's folder."""
    return [
        process
        for process in psutil.process_iter(["cwd", "cmdline"], ad_value="")
        if process.info["cwd"] == str(Path.cwd())
        and "/testbed.json" in " ".join(process.info["cmdline"])
    ]


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never came about")


def test_a_script_trains_holds_and_sweeps():
    with beamtrain.Session("lab.json", emulate="room.csv", snr=40) as lab:
        with pytest.raises(ValueError, match="train it first"):
            lab.hold(user=0)
        reports = lab.train()
        assert [(each["user"], each["status"]) for each in reports] == [
            (0, "trained"),
            (1, "trained"),
        ]
        assert [each["bs_angle_deg"] for each in reports] == pytest.approx([-31, 22], abs=4.2)
        lab.hold(user=0)
        sweep = lab.sweep()
        lab.hold(angle_deg=10, receive=True)
        (again,) = lab.train(1)
        assert lab.reports() == [sweep.reports[0], again] and again["user"] == 1
        assert np.isnan(lab.sweep([1]).power_db).all(axis=(1, 2)).tolist() == [True, False]
        with pytest.raises(ValueError, match="0 to 1"):
            lab.train([2])
    for user, (bs, ue) in enumerate(ANGLES):
        expected = np.outer(pattern(sweep.bs_beams, bs), pattern(sweep.ue_beams[user], ue))
        measured = 10 ** (sweep.power_db[user] / 20)
        assert measured / measured.max() == pytest.approx(expected / expected.max(), abs=0.03)
        row, column = divmod(measured.argmax(), measured.shape[1])
        best = sweep.bs_beams["beam"][row], sweep.ue_beams[user]["beam"][column]
        assert best == (sweep.reports[user]["bs_beam"], sweep.reports[user]["ue_beam"])
    assert not children()
    with pytest.raises(ValueError, match="closed"):
        lab.train()


def test_an_exception_stops_everything_and_bad_input_is_named():
    with pytest.raises(ZeroDivisionError), beamtrain.Session("one.json", emulate=True):
        assert len(children()) == 2
        1 / 0
    with pytest.raises(ValueError, match="nowhere.csv"):
        beamtrain.Session("one.json", emulate="nowhere.csv")
    with pytest.raises(ValueError, match="did you mean --snr"):
        beamtrain.Session("one.json", emulate=True, snrr=3)
    assert not children()


def test_each_station_can_have_a_session_on_its_own_radio(monkeypatch):
    monkeypatch.setenv("BEAMTRAIN_AIR", "air.sock")
    words = ["beamtrain", "air", "--testbed=one.json", "--channel=room.csv"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as air:
        try:
            air.stdout.readline()
            for _ in range(2):  # a closed session has let go of its radio
                with beamtrain.Session("one.json", station="ue0") as ue:
                    with beamtrain.Session("one.json", station="bs") as bs:
                        (sent,), (heard,) = bs.train(), ue.reports()
                    with pytest.raises(ValueError, match="only the BS"):
                        ue.train()
                assert sent["status"] == heard["status"] == "trained"
                assert sent["ue_angle_deg"] == heard["ue_angle_deg"]
        finally:
            air.terminate()


def test_ten_lines_collect_a_walk_whose_labels_are_the_channel_files(results_of):
    assert len(TEN_LINES.splitlines()) <= 10
    done = subprocess.run([sys.executable, "-c", TEN_LINES], capture_output=True, text=True)
    assert done.stdout == "(5, 1, 16, 8)\n", done.stderr
    beams = [float(row["azimuth_deg"]) for row in table("walk/beams.csv") if row["station"] == "bs"]
    paths, reports = table("walk/paths.csv"), table("walk/reports.csv")
    assert len(paths) == len(reports) == 5
    assert float(paths[0]["aod_deg"]) - float(paths[-1]["aod_deg"]) >= 9.5
    for power_db, path, report in zip(np.load("walk/power_db.npy"), paths, reports):
        angle = WALK[max(time_s for time_s in WALK if time_s <= float(path["time_s"]))]
        assert (float(path["aod_deg"]), float(path["aoa_deg"])) == pytest.approx(
            (angle, 12), abs=1e-3
        )
        assert report["time_s"] == path["time_s"]
        # Between the two strongest beams, the map itself says where the user was.
        grid = np.arange(0, 35, 0.05)
        measured = 10 ** (power_db[0].max(1) / 20)
        shapes = np.array(
            [pattern(np.array(beams, [("azimuth_deg", "f8")]), each) for each in grid]
        )
        assert grid[(shapes @ measured).argmax()] == pytest.approx(angle, abs=1)
    (line,) = results_of(
        "beamtrain", "simulate", "--sweeps=walk", "--learn=walk", "--probes=24", "--json"
    )
    assert line["trials"] == 5 and line["within_3db"] == 1


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_a_data_set_is_whole_after_a_kill_and_is_never_overwritten(ending):
    words = ["beamtrain", "collect", "set", "--testbed=lab.json", "--emulate", "--count=0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as collector:
        wait_for(lambda: Path("set/dataset.json").exists() and len(table("set/reports.csv")) > 4)
        collector.send_signal(ending)
        assert collector.wait() == (0 if ending == signal.SIGINT else -ending)
    wait_for(lambda: not children())
    maps = np.load("set/power_db.npy")
    assert len(maps) >= 2 and np.isfinite(maps).all()
    assert len(table("set/reports.csv")) // 2 - len(maps) in (0, 1)
    assert json.loads(Path("set/dataset.json").read_text())["version"] == 1
    again = subprocess.run(words, capture_output=True, text=True)
    assert again.returncode == 2 and "in use" in again.stderr


def test_trainings_can_be_collected_in_place_of_sweeps(results_of):
    flags = "--testbed=one.json", "--channel=walk.csv", "--trainings", "--count=3", "--json"
    assert results_of("beamtrain", "collect", "set", *flags) == [{"folder": "set", "trainings": 3}]
    for report, path in zip(table("set/reports.csv"), table("set/paths.csv"), strict=True):
        assert float(report["bs_angle_deg"]) == pytest.approx(float(path["aod_deg"]), abs=4.5)
