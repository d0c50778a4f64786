"""Planar and mixed labs as a user meets them: the commands, and the real flowgraphs."""

import csv
import io
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support.arrays import SQUARE, STORED, waves, weights_of, write_testbed

HEADER = "user,gain_db,phase_deg,aod_deg,aod_el_deg,aoa_deg,aoa_el_deg"
# Azimuth and elevation at the BS, then at the UE.
PLACES_DEG = np.array([[[-33, 25], [12, -30]], [[20, -14], [-38, 17]]])
FIELDS = [("bs_angle_deg", "bs_elevation_deg"), ("ue_angle_deg", "ue_elevation_deg")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{user},0,0," + ",".join(map(str, at.ravel())) for user, at in enumerate(PLACES_DEG)]
    Path("room.csv").write_text("\n".join([HEADER, *rows]))


def run(*words):
    return subprocess.run(["beamtrain", *words], capture_output=True, text=True, timeout=600)


@pytest.fixture
def demo(results_of):
    return lambda *flags: results_of("beamtrain", "demo", "--json", *flags)


def steering_loss_db(report, side, spacing):
    told = waves(*(report[field] for field in FIELDS[side]), spacing=spacing)
    true = waves(*PLACES_DEG[report["user"], side], spacing=spacing)
    return -20 * np.log10(abs(np.vdot(told, true)) / 16)


def test_a_lab_of_bboxes_finds_users_at_different_heights_and_replays(demo, results_of):
    live = demo("--lab=x410-bbox", "--channel=room.csv", "--record=out")
    assert [(line["status"], line["slots"]) for line in live] == [("trained", 27 + 2)] * 2
    for line in live:
        losses_db = [steering_loss_db(line, side, 0.467) for side in (0, 1)]
        assert max(losses_db) < 1.5 and line["loss_db"] < 1.5
    [played] = results_of("beamtrain", "replay", "out/ue1", "--json", "--plot=search.png")
    assert all(played[field] == live[1][field] for pair in FIELDS for field in pair)
    assert Path("search.png").read_bytes().startswith(b"\x89PNG")


def test_the_demos_own_room_has_users_at_different_heights(demo):
    live = demo("--lab=x410-bbox")
    assert all(line["status"] == "trained" and line["loss_db"] < 3 for line in live)
    assert np.ptp([line["bs_elevation_deg"] for line in live]) > 20


def test_a_bbox_on_an_x310_and_a_horn_on_a_b210_share_a_lab(demo):
    bbox, horn = demo("--lab=mixed", "--channel=room.csv")
    assert (bbox["status"], horn["status"]) == ("trained", "trained")
    assert max(steering_loss_db(*each, 0.467) for each in [(bbox, 0), (bbox, 1), (horn, 0)]) < 1.5
    assert (horn["ue_angle_deg"], horn["ue_elevation_deg"]) == (None, None)


def test_the_loss_is_what_numpy_makes_of_the_exported_table(demo, results_of):
    """With a horn at the UE, the BS's beam is all there is to lose on."""
    lab = write_testbed(Path("lab.json"), STORED, {"driver": "fixed"}, users=2)
    [table] = results_of("beamtrain", "table", lab, "--json")
    aims = [(beam.get("azimuth_deg"), beam.get("elevation_deg")) for beam in table["beams"]]
    for line in demo("--testbed", lab, "--channel=room.csv"):
        gains_db = 20 * np.log10(abs(weights_of(table) @ waves(*PLACES_DEG[line["user"], 0])))
        used = aims.index(pytest.approx((line["bs_angle_deg"], line["bs_elevation_deg"]), abs=0.1))
        assert used == np.argmax(gains_db)
        assert line["snr_db"] == pytest.approx(20 + gains_db[used], abs=1)
        # The yardstick's beams lie closer than the table's, and no beam has over 12.04 dB.
        assert 11.3 < gains_db[used] + line["loss_db"] < 12.1


def test_a_station_learns_from_its_own_sweeps_what_its_model_has_wrong(demo, results_of):
    """Nobody has calibrated the array."""
    users, steps = 2, 16
    random = np.random.default_rng(1)
    places = PLACES_DEG[:, 0] + random.uniform(-9, 9, (steps, users, 2))
    rows = [
        f"{step * 0.1},{user},0,0,{azimuth},{elevation},0,0"
        for step in range(steps)
        for user, (azimuth, elevation) in enumerate(places[step])
    ]
    Path("walk.csv").write_text("\n".join([f"time_s,{HEADER}", *rows]))
    phases = random.uniform(-60, 60, 16)
    errors = [f"{n + 1},0,{phase}" for n, phase in enumerate(phases)]
    Path("errors.csv").write_text("\n".join(["element,gain_db,phase_deg", *errors]))
    horn, flags = {"driver": "fixed"}, ["--testbed=lab.json", "--bs-errors=errors.csv"]

    write_testbed(Path("lab.json"), STORED, horn, users, training={"scheme": "sweep"})
    demo(*flags, "--channel=walk.csv", "--trainings=12", "--record=out", "--slots")
    [learned] = results_of("beamtrain", "learn", "out", "--output=learned.npy", "--json")
    assert learned["sweeps"] == 24 and learned["left_out"] == 0
    assert np.load("learned.npy").shape == (24, learned["bs_beams"], 1)
    swept = demo(*flags, "--channel=room.csv")

    bs = {**STORED, "learn": "learned.npy", "probes": 6}
    write_testbed(Path("lab.json"), bs, horn, users)
    for probed, full in zip(demo(*flags, "--channel=room.csv"), swept):
        assert (probed["status"], probed["slots"]) == ("trained", 6 + users)
        assert probed["loss_db"] < full["loss_db"] + 1


def test_each_ue_is_rehearsed_with_its_own_calibration(demo):
    for user, phases in enumerate(np.random.default_rng(2).uniform(-180, 180, (2, 16))):
        rows = [f"{n + 1},0,{phase}" for n, phase in enumerate(phases)]
        Path(f"ue{user}.csv").write_text("\n".join(["element,gain_db,phase_deg", *rows]))
    own = {f"ue{user}": {"calibration": f"ue{user}.csv"} for user in range(2)}
    write_testbed(Path("lab.json"), STORED, STORED, 2, **own)
    flags = "--testbed=lab.json", "--channel=room.csv"
    assert all(line["loss_db"] < 1.5 for line in demo(*flags))
    right, wrong = demo(*flags, "--ue-errors=ue0.csv")
    assert right["loss_db"] < 1.5
    assert wrong["status"] == "missing" or wrong["loss_db"] > 1.5


@pytest.mark.parametrize(
    "flags, bs, ue",
    [
        (["--array=bbox"], (4, 4), (4, 4)),
        (["--array=bbox-duo", "--ue-array=fixed"], (8, 8), 1),
        (["--array=bbox", "--ue-size=1x4"], (4, 4), 4),
        (["--bs-size=4x1", "--ue-size=1x1"], (4, 1), 1),
        (["--bs-size=2x6", "--ue-size=3X3"], (2, 6), (3, 3)),
    ],
)
def test_init_knows_the_shapes_of_products_and_says_what_auto_chose(flags, bs, ue):
    done = run("init", "lab.json", *flags)
    assert done.returncode == 0 and "scheme, the quickest with a sweep's quality" in done.stderr
    written = json.loads(Path("lab.json").read_text())
    ends = written["bs"], written["ue"]
    assert [end.get("antennas") or (end["rows"], end["columns"]) for end in ends] == [bs, ue]


@pytest.mark.parametrize("size", ["4", "4x", "0x4", "4x4x4", "64x64", "-4x4"])
def test_init_refuses_what_is_not_a_size(size):
    done = run("init", "lab.json", f"--bs-size={size}")
    assert done.returncode == 2 and "is not rows x columns" in done.stderr


def test_a_bbox_gets_tlkcores_file_with_the_tables_phases(results_of):
    ends = {**SQUARE, "driver": "bbox"}, {**STORED, "driver": "sivers"}
    lab = write_testbed(Path("lab.json"), *ends)
    [table] = results_of("beamtrain", "table", lab, "--json")
    rows = list(csv.DictReader(io.StringIO(run("table", lab, "--maker").stdout)))
    # As TLKCore's TMYBeamConfig.py reads it. Type 1 sets each channel, and 0 is "on".
    columns = "Mode,BeamID,BeamType,beam_db,beam_theta,beam_phi,ch,ch_sw,ch_db,ch_deg"
    assert list(rows[0]) == columns.split(",")
    assert {(row["BeamType"], row["ch_sw"]) for row in rows} == {("1", "0")}
    expected = {
        (mode, str(beam["beam"]), str(channel)): phase_deg
        for mode in ("TX", "RX")
        for beam in table["beams"]
        for channel, phase_deg in enumerate(beam["phase_deg"], 1)
    }
    found = {(row["Mode"], row["BeamID"], row["ch"]): int(row["ch_deg"]) for row in rows}
    assert found == pytest.approx(expected, abs=0.5) and table["beams"][0]["beam"] == 1
    refused = run("table", lab, "--maker", "--side=ue")
    assert refused.returncode == 2 and "published no layout" in refused.stderr


def test_a_version_1_file_keeps_its_scheme_and_steers_in_azimuth(demo):
    layout = np.arange(1, 17).reshape(2, 8).tolist()
    lab = {"users": 1, "bs": {"antennas": 16, "layout": layout, "elevation_deg": 25}}
    Path("lab.json").write_text(json.dumps(lab))
    [line] = demo("--testbed=lab.json", "--channel=room.csv")
    assert line["bs_elevation_deg"] == 25 and line["bs_angle_deg"] == pytest.approx(-33, abs=4)
