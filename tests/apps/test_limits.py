"""Input past each limit in docs/reference.md is refused by name, with memory and time capped."""

import json
import os
import resource
import struct
import subprocess

import pytest

MIB = 1 << 20
HEADER = "user,gain_db,phase_deg,aod_deg,aoa_deg\n"
SIMULATE = "simulate --bs-antennas=4 --ue-antennas=2 --trials=1 --snr=9 --threads=1 --channel"
GLOBAL = '{"global": {"core:datatype": "cf32_le"'


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (1024 * MIB, 1024 * MIB))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


def run(command, *more):
    return subprocess.run(
        ["beamtrain", *command.split(), *map(str, more)],
        capture_output=True,
        text=True,
        preexec_fn=cap,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        timeout=600,
    )


def refusal(command, *more):
    done = run(command, *more)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    return done.stderr


def npy(shape):
    header = f"{{'descr': '<c8', 'fortran_order': False, 'shape': {shape}}}"
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header.encode()


@pytest.mark.parametrize(
    "command, words",
    [
        ("simulate --bs-antennas=2048", "1024"),
        ("simulate --users=65", "64"),
        ("codebook --antennas=1025", "1024"),
        ("demo --users=65", "64"),
        ("demo --testbed=/dev/zero", "limit of 1 MiB"),
        (f"{SIMULATE}=/dev/zero", "limit of 256 MiB"),
    ],
)
def test_flags(command, words):
    assert words in refusal(command)


FILES = {
    "users": ("demo --testbed", lambda: '{"users": 65}', "64"),
    "antennas": ("demo --testbed", lambda: '{"bs": {"antennas": 1e9}}', "1024"),
    "nesting": ("demo --testbed", lambda: "[" * 500000, "depth"),
    "open comments": ("demo --testbed", lambda: "/* " * 300000, "line 1"),
    "values": ("codebook --file", lambda: "[" + "[]," * 8000001, "limit of 16000000"),
    "trace values": (SIMULATE, lambda: '{"TX": [' + "0," * 16000001, "limit of 16000000"),
    "codewords": ("codebook --file", lambda: npy((10**9, 1024)), "4096"),
    "line": (SIMULATE, lambda: HEADER + "," * 65537, "limit of 65536 bytes"),
    "lines": (SIMULATE, lambda: HEADER + "0\n" * 5000000, "limit of 5000000"),
    "paths": (SIMULATE, lambda: HEADER + "0,0,0,0,0\n" * 5001, "limit is 5000"),
    "all paths": (SIMULATE, lambda: "0\n" * 2000001, "limit of 2000000"),
    "clusters": (SIMULATE, lambda: '{"los": 0, "num_clusters": 250}', "1 to 249"),
    "channels": ("info", lambda: npy((10**9, 1025)), "1024 channels"),
    "global.sigmf-meta": ("info", lambda: GLOBAL + ', "x": "' + "x" * MIB, "limit of 1 MiB"),
    "many.sigmf-meta": ("info", lambda: GLOBAL + '}, "captures": [' + "{}," * 4000001, "4000000"),
    "deep.sigmf-meta": ("info", lambda: GLOBAL + ', "x": ' + "[" * 100000, "depth"),
}


@pytest.mark.parametrize("name", FILES)
def test_files(tmp_path, name):
    command, make, words = FILES[name]
    contents = make()
    (tmp_path / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    assert words in refusal(command, tmp_path / name)
    (tmp_path / name).unlink()


def test_a_recording_given_as_a_channel_is_not_read(tmp_path):
    with open(tmp_path / "samples.dat", "wb") as file:
        file.truncate(10000 * MIB)
    assert "limit of 256 MiB" in refusal(SIMULATE, file.name)


def test_input_at_the_limits_is_taken(tmp_path):
    row = "0,0,0,0,0"
    (tmp_path / "paths").write_text(HEADER + f"{row:65536}\n" + f"{row}\n" * 4999)
    done = run(SIMULATE, tmp_path / "paths", "--scheme=sweep", "--json")
    assert json.loads(done.stdout)["success"] == 1


def test_the_air_time_has_one_range(tmp_path):
    for scale in 0.05, 1001:
        (tmp_path / "lab.json").write_text(f'{{"training": {{"air_time_scale": {scale}}}}}')
        for words in (
            ["demo", f"--air-time={scale}"],
            ["simulate", f"--air-time={scale}"],
            ["demo", "--testbed=lab.json"],
        ):
            done = subprocess.run(["beamtrain", *words], cwd=tmp_path, capture_output=True)
            assert done.returncode == 2 and b"from 0.1 to 1000" in done.stderr
