"""The command where the disk is full, and where a file's name is not UTF-8."""

import json
import os
import resource
import shutil
import subprocess
from pathlib import Path

import pytest

SMALL = "--users=1", "--bs-antennas=8", "--ue-antennas=4"
ODD = os.fsdecode(b"caf\xe9")


def run(*words, status=0, room=resource.RLIM_INFINITY):
    done = subprocess.run(
        ["beamtrain", *words],
        capture_output=True,
        text=True,
        errors="surrogateescape",
        timeout=600,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stderr if status else done.stdout


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / ODD
    run("demo", *SMALL, "--record", folder, "--slots")
    return folder


def test_a_recording_that_does_not_fit_fails_the_demo():
    said = run("demo", *SMALL, "--record=out", status=1, room=256000)
    assert "File too large" in said and "out: the recording is incomplete" in said


@pytest.mark.parametrize("flag, name, room", [("--slots", "a.csv", 99), ("--plot", "a.png", 10000)])
def test_an_output_that_does_not_fit_leaves_what_was_there(recording, flag, name, room):
    assert f"{name}: File too large" in run("replay", recording, flag, name, status=1, room=room)
    assert os.listdir() == []
    Path(name).write_text("mine")
    run("replay", recording, flag, name, "--force", status=1, room=room)
    assert os.listdir() == [name] and Path(name).read_text() == "mine"
    run("replay", recording, flag, name, "--force")
    assert os.listdir() == [name] and Path(name).stat().st_size > room
    os.symlink("/dev/full", f"full{name}")
    assert "No space left" in run("replay", recording, flag, f"full{name}", "--force", status=1)


def test_a_codebook_that_does_not_fit_leaves_no_file():
    assert "File too large" in run("codebook", "--output=a.csv", status=1, room=100)
    assert os.listdir() == []


def test_files_with_any_name_are_read_and_written(recording):
    played = run("replay", recording, "--json", f"--slots={ODD}.csv", f"--plot={ODD}.png")
    assert json.loads(played)["status"] == "trained"
    run("codebook", "--antennas=4", f"--output={ODD}.npy")
    run("codebook", f"--file={ODD}.npy", f"--plot={ODD}.svg")
    Path(f"{ODD}.txt").write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,20,-22\n")
    shutil.copy(recording / "testbed.json", f"{ODD}.json")
    flags = f"--channel={ODD}.txt", "--json"
    run("simulate", *SMALL, *flags, "--trials=1", f"--ue-codebook={ODD}.npy", f"--plot={ODD}.pdf")
    assert json.loads(run("demo", *flags, f"--testbed={ODD}.json"))["status"] == "trained"
    assert {Path(name).suffix for name in os.listdir()} >= {".csv", ".png", ".svg", ".pdf"}


def test_a_name_that_a_testbed_cannot_hold_is_named():
    run("codebook", "--antennas=4", f"--output={ODD}.npy")
    assert "caf?.npy is not UTF-8" in run("demo", *SMALL, f"--ue-codebook={ODD}.npy", status=2)
    assert "caf?.json: No such file" in run("demo", f"--testbed={ODD}.json", status=2)
