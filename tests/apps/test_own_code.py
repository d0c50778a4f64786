"""A scheme of one's own, in the simulator, on the air and in playback, and when it goes wrong."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from gnuradio import beamtrain

EXAMPLE = Path(__file__).resolve().parents[2] / "apps/examples/multi_arm.py"

SWEEP = """
import os, time
import numpy as np
from gnuradio.beamtrain import Direction, Round, Scheme

BEAMS = [Direction(azimuth, elevation) for azimuth in range(-60, 61, 10) for elevation in (0, 25)]

class Sweep(Scheme):
    best = {}
    def plan(self, number, users):
        return Round(BEAMS, len(BEAMS), 5) if number == 0 else None
    def ue_beams(self, number, notice):
        return BEAMS
    def measure(self, number, gains):
        at_bs, self.best[self.user] = np.unravel_index(abs(gains).argmax(), gains.shape)
        return at_bs
    def absorb(self, number, user, feedback):
        self.best[user] = feedback
    def result(self, user):
        return BEAMS[self.best[user]]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words, status=0, **variables):
    done = subprocess.run(
        ["beamtrain", *map(str, words)],
        capture_output=True,
        text=True,
        timeout=600,
        env={**os.environ, **variables},
    )
    assert done.returncode == status, done.stderr
    return done.stderr if status else [json.loads(line) for line in done.stdout.splitlines()]


def beams_of(lines):
    return [(line["status"], line["bs_angle_deg"], line["ue_angle_deg"]) for line in lines]


def test_the_example_is_compared_then_trains_two_users_and_replays():
    assert len(EXAMPLE.read_text().splitlines()) < 40
    own, refined = beamtrain.simulate([EXAMPLE, "refined"], 20, trials=30)
    assert (own["scheme"], own["slots"]) == ("multi_arm", 3 * 8 + 3 * 5)
    assert 0.85 < own["within_3db"] <= refined["within_3db"]

    live = run("demo", "--users=2", "--scheme", EXAMPLE, "--record=out", "--json")
    assert [(line["status"], line["loss_db"] < 1) for line in live] == 2 * [("trained", True)]
    assert beams_of(run("replay", "out", "--code", EXAMPLE, "--json")) == beams_of(live)
    at_ue = run("replay", "out", "--user=1", "--json", BEAMTRAIN_CODE=str(EXAMPLE))
    assert beams_of(at_ue) == beams_of(live[1:])


def test_a_file_or_a_recording_never_runs_code_by_itself():
    Path("mine.py").write_text(f"open({str(Path('ran').resolve())!r}, 'w').close()" + SWEEP)
    for name in ["mine", "mine.py", str(Path("mine.py").resolve())]:
        Path("lab.json").write_text(json.dumps({"users": 1, "training": {"scheme": name}}))
        for command in ["demo", "simulate"]:
            assert "only if you name its file" in run(command, "--testbed=lab.json", status=2)
    with pytest.raises(ValueError, match="only if you name its file"):
        beamtrain.testbed("lab.json")
    assert not Path("ran").exists()

    run("demo", "--testbed=lab.json", "--code=mine.py", "--record=.", "--json")
    Path("ran").unlink()
    assert "--code" in run("replay", "bs.sigmf-meta", status=2)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "lab",
    [
        {"bs": {"driver": "bbox"}, "ue": {"driver": "bbox"}},
        {"bs": {"rows": 4, "columns": 4}, "ue": {"rows": 4, "columns": 4}, "chains": {"count": 2}},
    ],
)
def test_directions_serve_on_stored_beams_and_several_chains(lab):
    Path("mine.py").write_text(SWEEP)
    Path("lab.json").write_text(json.dumps({"version": 2, "users": 1, **lab}))
    Path("one.csv").write_text(
        "user,gain_db,phase_deg,aod_deg,aoa_deg,aod_el_deg,aoa_el_deg\n0,0,0,-30,20,25,0\n"
    )
    (line,) = run("demo", "--testbed=lab.json", "--scheme=mine.py", "--channel=one.csv", "--json")
    assert line["status"] == "trained" and line["loss_db"] < 1.5
    assert line["bs_elevation_deg"] == pytest.approx(25, abs=8)


def test_a_stored_array_refuses_weights():
    Path("lab.json").write_text('{"version": 2, "bs": {"driver": "bbox"}}')
    said = run("simulate", "--testbed=lab.json", "--scheme", EXAMPLE, status=2)
    assert "BS half" in said and "only selects stored beams" in said


FAULTS = {
    "raises": ("return BEAMS\n", "return 1 / 0\n", "UE half of the scheme mine: line 13: ZeroDiv"),
    "stalls": ("return Round(", "time.sleep(600); return Round(", "no answer in 3 s"),
    "crashes": ("return at_bs", "os.abort()", "crashed"),
    "no slots": ("Round(BEAMS,", "Round([],", "round 0 is impossible: it has no slots"),
    "no end": ("if number == 0", "if True", "end before 2048"),
    "zeros": (
        "Round(BEAMS,",
        "Round([np.zeros(self.bs.elements)],",
        "beam 0 of round 0 is all zeros",
    ),
    "short": ("Round(BEAMS,", "Round([np.ones(3)],", "shape (3,)"),
    "miscounts": (
        "return BEAMS\n",
        "return BEAMS[1:]\n",
        "25 beams for round 0, and the BS half planned 26",
    ),
    "says too much": ("return at_bs", "return 32", "does not fit in 5 bits"),
    "points nowhere": ("BEAMS[self.best[user]]", "Direction(np.nan)", "not a finite direction"),
    "misspelt": ("class Sweep", "klass Sweep", "SyntaxError"),
    "no scheme": ("(Scheme)", "", "no class that derives"),
    "exits": ("BEAMS = ", "exit(0); BEAMS = ", "line 6: SystemExit"),
}


def write_faulty(fault):
    right, wrong, cause = FAULTS[fault]
    assert SWEEP.count(right) == 1
    Path("mine.py").write_text(SWEEP.replace(right, wrong))
    return cause


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gets_one_clear_error(fault):
    cause = write_faulty(fault)
    words = "simulate", "--scheme=mine.py", "--trials=1", "--users=1", "--bs-antennas=16"
    said = run(*words, status=2, BEAMTRAIN_CODE_LIMIT_S="3" if fault == "stalls" else "60")
    assert cause in said and said.count("\n") == 1


@pytest.mark.parametrize("fault", ["raises", "stalls", "zeros"])
def test_on_the_air_a_fault_stops_the_station_before_it_sends(fault):
    cause = write_faulty(fault)
    words = "demo", "--scheme=mine.py", "--users=1", "--record=out"
    assert cause in run(*words, status=1, BEAMTRAIN_CODE_LIMIT_S="3")
    # The other end has heard nothing of it.
    Path("mine.py").write_text(SWEEP)
    other = "--bs" if fault == "raises" else "--user=0"
    assert run("replay", "out", other, "--code=mine.py", "--json") == []


def test_a_changed_file_is_loaded_anew_and_a_taken_name_is_refused():
    Path("edited.py").write_text(SWEEP)
    settings = dict(snr=20, trials=1, users=1)
    assert beamtrain.simulate("edited.py", **settings)["slots"] == 26 * 26
    Path("edited.py").write_text(SWEEP.replace("(0, 25)", "(0,)"))
    assert beamtrain.simulate("edited.py", **settings)["slots"] == 13 * 13
    assert (
        beamtrain.testbed.with_sizes(1, 8, 8, "own", 1e6, {}, "edited.py").training.scheme
        == "edited"
    )
    Path("sweep.py").write_text(SWEEP)
    with pytest.raises(ValueError, match="already a scheme"):
        beamtrain.load("sweep.py")
