"""Programs and files as users of each release have them. A folder, once added, never changes."""

import csv
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import beamtrain
from gnuradio.beamtrain import codebooks

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(shutil.which("beamtrain")).parents[1]
DIGESTS = {"0.1": "684f18298ae7032b", "0.2": "5f614e375dd9b37c"}


@pytest.fixture(params=DIGESTS)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(__file__).resolve().parent / request.param


def having(name):
    """A release's folder holds only the formats that were new in it."""
    releases = [each for each in DIGESTS if (ROOT / "tests/compatibility" / each / name).exists()]
    assert releases
    return pytest.mark.parametrize("release", releases, indirect=True)


def output_of(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_nothing_in_it_has_changed(release):
    contents = b"".join(
        path.name.encode() + path.read_bytes() for path in sorted(release.rglob("*.*"))
    )
    assert hashlib.sha256(contents).hexdigest()[:16] == DIGESTS[release.name]


def names_in_use():
    commands = re.findall(r"^  (\w+)  ", output_of("beamtrain", "--help"), re.M)
    names = {f"python {name}" for name in beamtrain.__all__}
    symbols = output_of("nm", "--dynamic", "--defined-only", BUILD / "lib/libbeamtrain.so")
    names |= {f"c {name}" for name in re.findall(r" (beamtrain_\w+)", symbols)}
    for command in commands:
        flags = re.findall(r"^  (--[\w-]+)", output_of("beamtrain", command, "--help"), re.M)
        names |= {f"beamtrain {command} {flag}" for flag in flags}
    for path in ROOT.glob("grc/*.yml"):
        block = yaml.safe_load(path.read_text())
        for part in "parameters", "inputs", "outputs":
            names |= {f"{block['id']} {part} {each.get('id')}" for each in block.get(part, [])}
    return names


def test_every_flag_block_setting_and_port_is_still_there(release):
    assert set((release / "names.txt").read_text().splitlines()) - names_in_use() == set()


def compile_c(*words):
    places = [f"-I{ROOT}/include", f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib"]
    output_of(os.environ.get("CC", "cc"), *words, *places, "-lbeamtrain", "-lm")


def test_the_c_program_works(release):
    compile_c(release / "program.c")
    output_of("./a.out", release)


@having("scheme.c")
def test_a_scheme_in_c_and_in_python_still_runs(release, results_of):
    compile_c("-shared", "-fPIC", "-o", "scheme.so", release / "scheme.c")
    for code in Path("scheme.so").resolve(), release / "scheme.py":
        flags = "--scheme", code, "--snr", 20, "--trials", 20, "--json"
        [result] = results_of("beamtrain", "simulate", *flags)
        assert result["within_3db"] > 0.8


def test_the_python_script_works(release):
    output_of(sys.executable, "-B", release / "script.py")


def assert_as_it_was_live(results, release):
    live = json.loads((release / "live.json").read_text())
    [result] = results
    assert {key: result[key] for key in live} == pytest.approx(live, abs=0.02)


@pytest.mark.parametrize("station", ["bs", "ue0"])
def test_the_recordings_give_the_live_result(release, results_of, station):
    assert_as_it_was_live(results_of("beamtrain", "replay", release / station, "--json"), release)


@having("flowgraph.grc")
def test_the_flowgraph_plays_a_recording(release, results_of):
    shutil.copytree(BUILD / "apps/.cache", ".cache")  # of the stock blocks, which are slow to read
    compiler = [sys.executable, shutil.which("grcc"), "--output", "."]
    output_of(*compiler, release / "flowgraph.grc", env={**os.environ, "HOME": os.getcwd()})
    played = results_of(sys.executable, "flowgraph.py", "--recording", release / "ue0")
    assert_as_it_was_live(played, release)


def test_the_testbed_keeps_every_key(release):
    stored = json.loads((release / "testbed.json").read_text())
    opened = json.loads(beamtrain.testbed(release / "testbed.json").json())
    for name, value in stored.items():
        if isinstance(value, dict):
            assert {key: opened[name][key] for key in value} == value
        elif name != "version":
            assert opened[name] == value


@pytest.mark.parametrize("ending", ["json", "csv", "npy"])
@having("codebook.npy")
def test_the_codebook_opens(release, ending):
    loaded = codebooks.load(release / f"codebook.{ending}")
    np.testing.assert_allclose(loaded, np.load(release / "codebook.npy"), atol=1e-6)


def phases_of(table):
    return np.array([float(row["phase_deg"]) for row in csv.DictReader(table.splitlines())])


def test_an_array_still_needs_the_table_that_it_was_loaded_with(release):
    stored = phases_of((release / "table.csv").read_text())
    exported = phases_of(output_of("beamtrain", "table", release / "selecting.json", "--csv"))
    one_step_deg = 360 / 64
    assert np.abs((exported - stored + 180) % 360 - 180).max() <= one_step_deg + 0.01


@having("room/dataset.json")
def test_the_data_set_opens(release, results_of):
    room = release / "room"
    [result] = results_of("beamtrain", "simulate", "--sweeps", room, "--scheme", "sweep", "--json")
    assert result["within_3db"] == 1
    assert result["slots"] == np.load(room / "power_db.npy")[0, 0].size


@having("looked.json")
def test_a_second_look_gives_the_live_result(release, results_of):
    [result] = results_of("beamtrain", "replay", release / "looked", "--json")
    live = json.loads((release / "looked.json").read_text())
    assert result["second_path"] == pytest.approx(live.pop("second_path"), abs=0.02)
    assert {key: result[key] for key in live} == pytest.approx(live, abs=0.02)
