"""Labs whose model is wrong: each user gets a right beam, or doubt and its cause."""

import json
import math
import subprocess

import pytest

WRONG_DB = 6


@pytest.fixture
def demo(results_of, tmp_path):
    def run(*flags, testbed=None, paths=None):
        if testbed:
            (tmp_path / "lab.json").write_text(json.dumps(testbed))
            flags += ("--testbed", tmp_path / "lab.json")
        if paths:
            rows = [",".join(map(str, row)) for row in paths]
            header = "user,gain_db,phase_deg,aod_deg,aoa_deg,time_s"
            (tmp_path / "paths.csv").write_text("\n".join([header, *rows]))
            flags += ("--channel", tmp_path / "paths.csv")
        return results_of("beamtrain", "demo", "--json", *flags)

    return run


def trained(results):
    return [line for line in results if line["status"] == "trained"]


def assert_all_right(results):
    assert trained(results) == results
    assert max(line["loss_db"] for line in results) < 3


@pytest.mark.parametrize("flags", [(), ("--track",)])
def test_walkers_keep_their_beams(demo, flags):
    deg_per_s = math.degrees(1.4 / 4)
    paths = [
        (
            user,
            0,
            0,
            way * (deg_per_s * step / 100 - 30),
            10 + way * deg_per_s * step / 100,
            step / 100,
        )
        for step in range(300)
        for user, way in enumerate([1, -1])
    ]
    assert_all_right(demo("--users", 2, "--trainings", 4, *flags, paths=paths))


@pytest.mark.parametrize(
    "keys", [{"air": {"guard_us": 8000}}, {"training": {"air_time_scale": 256}}]
)
def test_slots_far_apart_are_not_compared_in_phase(demo, keys):
    testbed = {"users": 1, "bs": {"antennas": 8}, "ue": {"antennas": 4}, **keys}
    assert_all_right(demo("--trainings", 3, testbed=testbed))


def test_four_elements_take_the_right_half_near_its_edge(demo):
    paths = [(0, 0, 0, 20, 8.5, 0), (1, 0, 0, -35, -7.5, 0)]
    flags = "--array bbox --bs-antennas 16 --ue-antennas 4 --users 2 --trainings 2".split()
    assert_all_right(demo(*flags, paths=paths))


def test_a_user_outside_the_scan_of_the_makers_beams_is_said_to_be(demo):
    array = {"antennas": 16, "driver": "sivers", "table": "wide-then-narrow"}
    paths = [(0, 0, 0, 72, 0, 0), (1, 0, 0, -12, -68, 0)]
    results = demo(testbed={"users": 2, "bs": array, "ue": array}, paths=paths)
    assert [line["status"] for line in results] == ["doubtful"] * 2
    assert all("outside the scan" in line["advice"] for line in results)


@pytest.mark.parametrize("flags", [(), ("--track",), ("--scheme", "simultaneous")])
def test_an_array_with_random_errors_is_told_to_calibrate(demo, flags):
    results = demo("--bs-errors", "random", "--seed", 3, "--trainings", 2, *flags)
    assert sum(line["loss_db"] > WRONG_DB for line in results) >= 2
    assert all(line["loss_db"] < WRONG_DB for line in trained(results))
    assert all("calibrate" in line["advice"] for line in results if line["loss_db"] > WRONG_DB)


def test_two_paths_of_like_strength_are_both_reported(demo):
    paths = [(0, 0, 0, -30, 20, 0), (0, -1, 100, 25, -35, 0)]
    testbed = {"version": 2, "users": 2, "training": {"scheme": "refined"}}
    split, single = demo(testbed=testbed, paths=[*paths, (1, 0, 0, 50, 5, 0)])
    found = [(each["bs_angle_deg"], each["ue_angle_deg"]) for each in (split, split["second_path"])]
    for (bs, ue), (true_bs, true_ue) in zip(sorted(found), [(-30, 20), (25, -35)]):
        assert abs(bs - true_bs) < 2 and abs(ue - true_ue) < 7
    assert split["loss_db"] < 3 and split["second_path"]["below_db"] < 4
    assert "second_path" not in single


def test_a_planar_array_in_a_version_1_file_is_told_what_it_cannot_find(tmp_path):
    array = {"antennas": 4, "layout": [[1, 2], [3, 4]]}
    (tmp_path / "lab.json").write_text(json.dumps({"users": 1, "bs": array, "ue": array}))
    command = ["beamtrain", "demo", "--testbed", tmp_path / "lab.json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert "azimuth alone; version 2 finds elevations" in done.stderr
