"""The demo as a user runs it: the real flowgraphs, one process each, on virtual USRPs."""

import json
import math
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

FLOWGRAPHS = Path(shutil.which("beamtrain")).parents[1] / "share" / "beamtrain"
BEAMS = [(3, 6), (12, 1), (21, 2), (30, 7)]
LIVE_ONLY = {"cost", "faults", "loss_db"}


@pytest.fixture
def demo(results_of):
    return lambda *flags: results_of("beamtrain", "demo", "--json", *flags)


def centre_deg(beam, antennas):
    return math.degrees(math.asin(-1 + (2 * beam + 1) / antennas))


def scene(folder, beams, bs_antennas=32, ue_antennas=8):
    rows = [
        f"{user},0,{40 * user},{centre_deg(bs, bs_antennas)},{centre_deg(ue, ue_antennas)}"
        for user, (bs, ue) in enumerate(beams)
    ]
    path = folder / "paths.csv"
    path.write_text("\n".join(["user,gain_db,phase_deg,aod_deg,aoa_deg", *rows]))
    return path


def beams_of(results):
    return [(line["bs_beam"], line["ue_beam"]) for line in results]


def as_replayed(results):
    return [{key: line[key] for key in line.keys() - LIVE_ONLY} for line in results]


def test_the_default_demo_prints_a_table_of_four_trained_users():
    done = subprocess.run(["beamtrain", "demo"], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    heading, *rows = done.stdout.split("\n\n")[0].splitlines()
    assert "BS beam" in heading and "loss" in heading
    assert [row.split()[1:3] for row in rows] == [[str(user), "trained"] for user in range(4)]
    assert all(float(row.split()[-2]) < 1 for row in rows)
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "scheme, slots", [("simultaneous", 22), ("refined", 22), ("tdma", 64), ("sweep", 256)]
)
def test_users_at_beam_centres_get_those_beams_at_the_extreme_offsets(
    demo, tmp_path, scheme, slots
):
    results = demo(
        "--channel",
        scene(tmp_path, BEAMS),
        "--scheme",
        scheme,
        "--snr=25",
        "--cfo=0.05",
        "--ppm=20",
    )
    assert beams_of(results) == BEAMS
    assert {(line["status"], line["slots"]) for line in results} == {("trained", slots)}
    assert all(abs(line["loss_db"]) < 0.2 for line in results)


def test_the_papers_size_and_worked_example_run_in_36_slots(demo, tmp_path):
    beams = [(5, 2), (41, 13), (100, 5), (120, 9), (20, 1), (58, 14), (109, 6), (115, 10)]
    results = demo(
        "--channel",
        scene(tmp_path, beams, 128, 16),
        "--scheme=simultaneous",
        "--snr=25",
        "--users=8",
        "--bs-antennas=128",
        "--ue-antennas=16",
        "--record",
        tmp_path / "out",
    )
    assert beams_of(results) == beams
    assert {(line["slots"], line["cost"]["feedbacks"]) for line in results} == {(36, 48)}

    # Cells 0, 1, 3 and 3 of layer 2 give layer 3 the beams 0-15, 32-47 and 96-111 first.
    slots = json.loads((tmp_path / "out" / "bs.sigmf-meta").read_text())["annotations"]
    lobes = [slot["beamtrain:slot"]["bs_beam"] for slot in slots]
    assert {"layer": 2, "cells": [0, 2]} in lobes and {"layer": 3, "cells": [0, 2, 6]} in lobes


# The hotspot's users differ by 23 dB, so the weakest can miss a closing.
@pytest.mark.parametrize(
    "room, flags, users",
    [("ConferenceRoom", [], 2), ("OpenAreaHotspot", ["--users=8"], 8)],
)
def test_each_recording_of_a_ray_traced_room_replays_to_the_live_beams(
    demo, results_of, public_data, tmp_path, room, flags, users
):
    live = demo("--channel", public_data / "nist-qd" / f"{room}.json", "--record", tmp_path, *flags)
    assert len(live) == users and all(line["bs_beam"] is not None for line in live)
    expected = {
        "bs": as_replayed(live),
        **{f"ue{user}": as_replayed([live[user]]) for user in range(users)},
    }
    for station, lines in expected.items():
        assert (
            results_of("beamtrain", "replay", tmp_path / f"{station}.sigmf-meta", "--json") == lines
        )
    for station in ("bs", "ue1"):
        flowgraph = ["beamtrain-shell", FLOWGRAPHS / "replay.py", "--recording", tmp_path / station]
        assert results_of(*flowgraph) == expected[station]


def test_cut_wires_delayed_writes_and_a_removed_ue_show_in_the_results(demo, tmp_path):
    flags = ["--channel", scene(tmp_path, BEAMS[:2]), "--scheme=simultaneous", "--snr=25"]
    assert [line["status"] for line in demo(*flags, "--fault=cut-gpio@bs")] == ["array_fault"] * 2
    delayed = beams_of(demo(*flags, "--fault=gpio-delay-us@bs=62"))
    assert delayed[0] != BEAMS[0] and delayed[1] != BEAMS[1]
    results = demo(*flags, "--fault=absent@ue0")
    assert [line["status"] for line in results] == ["missing", "trained"]
    assert beams_of(results) == [(None, None), BEAMS[1]]


def test_a_slow_host_is_told_what_it_needs():
    done = subprocess.run(
        ["beamtrain", "demo", "--users=1", "--fault=slow-host-ms@bs=7", "--json"],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert json.loads(done.stdout)["status"] == "late"
    assert "turnaround_ms is 5, this host needs" in done.stderr


def test_stations_train_in_real_time_when_the_turnaround_is_ample(demo, tmp_path):
    testbed = tmp_path / "lab.json"
    testbed.write_text(json.dumps({"version": 2, "users": 1, "air": {"turnaround_ms": 200}}))
    began = time.monotonic()
    flags = "--testbed", testbed, "--channel", scene(tmp_path, BEAMS[:1]), "--trainings=3"
    results = demo("--real-time", *flags)
    # On a busy machine, one may be lost to a stall.
    assert BEAMS[0] in beams_of(results) and set(beams_of(results)) <= {BEAMS[0], (None, None)}
    assert sum(line["cost"]["duration_ms"] for line in results) < 1e3 * (time.monotonic() - began)


@pytest.mark.parametrize("driver", ["index", "bbox", "sivers", "adar1000"])
def test_every_driver_trains_to_the_right_beams(demo, tmp_path, driver):
    beams = [(2, 6), (11, 1)]
    assert (
        beams_of(
            demo("--channel", scene(tmp_path, beams, 16), "--bs-antennas=16", "--array", driver)
        )
        == beams
    )


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_leaves_no_process_or_socket(tmp_path_factory, stop):
    folder = tmp_path_factory.mktemp("t")
    command = ["beamtrain", "demo", "--users=2", "--trainings=0", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, env={**os.environ, "TMPDIR": str(folder)}
    ) as running:
        assert json.loads(running.stdout.readline())["status"] == "trained"
        children = psutil.Process(running.pid).children()
        assert len(children) == 4 and any(path.is_socket() for path in folder.iterdir())
        running.send_signal(stop)
        assert running.wait(120) == -stop
    deadline = time.monotonic() + (120 if stop == signal.SIGKILL else 0)
    while any(map(is_running, children)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(is_running, children))
    assert list(folder.iterdir()) == []


def refusal(*flags):
    done = subprocess.run(
        ["beamtrain", "demo", *map(str, flags)], capture_output=True, text=True, timeout=600
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert len(done.stderr.splitlines()) == 1
    return done.stderr


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--user 3", "did you mean --users"),
        ("--users 65", '--users: "65" is not a whole number from 1 to 64'),
        ("--snr loud", '--snr: "loud"'),
        ("--snr", "--snr needs a value"),
        ("--bs-antennas 4 --ue-antennas 8", "cannot be more than"),
        ("--scheme fast", "is not one of simultaneous"),
        ("--scheme split --chains 1", "several RF chains"),
        ("--control-samples 600", "power of two"),
        ("--fault absent@ue9", '"ue9" is not a station'),
        ("--channel nowhere.csv", "nowhere.csv: No such file"),
    ],
)
def test_a_bad_flag_gets_one_message(flags, words):
    assert words in refusal(*flags.split())


def test_a_bad_file_gets_one_message_with_its_place(tmp_path):
    testbed = tmp_path / "lab.json"
    testbed.write_text('{"air": {"turnaround": 3}}')
    assert "lab.json: air.turnaround is not a key; the nearest is air.turnaround_ms" in refusal(
        "--testbed", testbed
    )
    paths = tmp_path / "room.csv"
    paths.write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,10,20\n1,0,0,left,20\n")
    assert all(words in refusal("--channel", paths) for words in ("room.csv", "line 3", "left"))


def test_a_recording_is_replaced_only_when_asked(demo, tmp_path):
    folder = tmp_path / "it's $(a) b,c=d"
    demo("--users=2", "--record", folder)
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert "exists" in refusal("--users=1", "--record", folder)
    assert before == {path.name: path.read_bytes() for path in folder.iterdir()}
    demo("--users=1", "--record", folder, "--force")
    assert {path.stem for path in folder.iterdir()} == {"testbed", "bs", "ue0"}


@pytest.mark.parametrize("scheme", ["refined", "simultaneous"])
def test_answers_can_take_the_side_channel(demo, results_of, tmp_path, scheme):
    testbed = tmp_path / "lab.json"
    testbed.write_text(
        json.dumps({"users": 2, "training": {"scheme": scheme}, "air": {"side_channel": True}})
    )
    live = demo(
        "--testbed",
        testbed,
        "--channel",
        scene(tmp_path, BEAMS[:2]),
        "--snr=25",
        "--record",
        tmp_path / "out",
    )
    assert beams_of(live) == BEAMS[:2]
    assert results_of("beamtrain", "replay", tmp_path / "out" / "ue0", "--json") == as_replayed(
        live[:1]
    )
    over_the_air = results_of("beamtrain", "replay", tmp_path / "out" / "bs", "--json")
    assert all(line["bs_beam"] is None for line in over_the_air)
