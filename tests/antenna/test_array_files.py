"""Calibrations, patterns and sweeps as NumPy and MATLAB files give what their text gives."""

import json
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

PHASES_DEG = np.array([0, 11.25, -22.5, 135, 90, -5.5, 170, -100])
GAINS_DB = np.array([0, -1, -2, 0, -3, -1, 0, -2.0])
AZIMUTHS, ELEVATIONS = np.arange(-60, 61, 10.0), np.array([-20, 0, 20.0])
ELEMENT, AZIMUTH, ELEVATION = np.meshgrid(np.arange(8), AZIMUTHS, ELEVATIONS, indexing="ij")
SINES = np.sin(np.radians(AZIMUTH)) * np.cos(np.radians(ELEVATION))
GRID = {"gain_db": GAINS_DB[ELEMENT], "phase_deg": 180 * ELEMENT * SINES + PHASES_DEG[ELEMENT]}
COLUMNS = {"element": ELEMENT + 1, "azimuth_deg": AZIMUTH, "elevation_deg": ELEVATION, **GRID}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["npz", "mat"])
def save(request):
    def write(**arrays):
        with open("arrays", "wb") as file:
            np.savez(file, **arrays) if request.param == "npz" else scipy.io.savemat(file, arrays)
        return "arrays"

    return write


def as_text(**columns):
    rows = np.stack([np.ravel(column) for column in columns.values()], 1)
    np.savetxt("text", rows, "%.17g", ",", header=",".join(columns), comments="")
    return "text"


def run(*words, status=0):
    done = subprocess.run(["beamtrain", *words], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def table(status=0, antennas=8, **keys):
    """The phases of the stored beams, which follow the array's files."""
    bs = {"driver": "index", "antennas": antennas, "phase_bits": 5, "stored_beams": 64, **keys}
    Path("lab.json").write_text(json.dumps({"users": 1, "bs": bs, "ue": {"antennas": 4}}))
    return run("table", "lab.json", "--csv", status=status)


def test_a_calibration_in_each_form(save):
    text = as_text(element=np.arange(8), gain_db=GAINS_DB, phase_deg=PHASES_DEG)
    expected = table(calibration=text)
    assert expected != table()
    radians = np.radians(PHASES_DEG)
    for arrays in (
        {"offsets": radians[:, None], "carrier": 60e9},
        {"x": PHASES_DEG},
        {"x": np.exp(1j * radians)},
        {"re": np.cos(radians), "im": np.sin(radians)},
        {"Element": np.arange(1, 9), "gain_db": GAINS_DB, "phaseDeg": PHASES_DEG},
    ):
        assert table(calibration=save(**arrays)) == expected
    np.save("a.npy", radians)
    assert table(calibration="a.npy") == expected
    small = as_text(element=np.arange(8), gain_db=GAINS_DB, phase_deg=PHASES_DEG / 28)
    assert table(calibration=save(phase_deg=PHASES_DEG / 28)) == table(calibration=small)


def test_an_unclear_calibration_is_refused(save):
    for words, arrays in {
        "degrees or in radians": {"x": np.arange(8) % 3 - 1},
        "may be gains": {"x": 10 ** (GAINS_DB / 20)},
        "gain is unclear": {"phase_deg": PHASES_DEG, "gain": GAINS_DB},
        "it holds a, b; save": {"a": PHASES_DEG, "b": PHASES_DEG},
        "must be a vector": {"x": np.ones((8, 3))},
        "element 2 is not a finite": {"phase_deg": [0, np.nan]},
        "count up": {"phase_deg": PHASES_DEG, "element": np.arange(8)[::-1]},
    }.items():
        assert words in table(status=2, calibration=save(**arrays))


def test_a_measured_calibration_from_matlab(public_data):
    path = public_data / "qca6310-element-phases/hardware_phaseoffset.mat"
    degrees = np.degrees(scipy.io.loadmat(path)["antenna_phase_shifts"])
    text = as_text(element=np.arange(32), gain_db=np.zeros(32), phase_deg=degrees)
    assert table(antennas=32, calibration=str(path)) == table(antennas=32, calibration=text)


class Trap:
    def __reduce__(self):
        return open, ("sprung", "w")


def test_a_pickle_is_named_and_its_remedy_works():
    for protocol in 0, 2, 3, 4, 5:
        Path("a.pkl").write_bytes(pickle.dumps([Trap()], protocol))
        said = table(status=2, calibration="a.pkl")
        assert "pickle" in said and "Phaser" in said
        assert "pickle" in run("codebook", "--file=a.pkl", status=2)
    assert not Path("sprung").exists()
    Path("a.pkl").write_bytes(pickle.dumps((-PHASES_DEG).tolist()))
    remedy = said.split("convert it: ")[1].split(". The minus")[0]
    with open("a.pkl", "rb") as file:
        eval(remedy, {"numpy": np, "pickle": pickle, "open": lambda *_: file, "FILE": ""})
    text = as_text(element=np.arange(8), gain_db=GAINS_DB, phase_deg=PHASES_DEG)
    assert table(calibration="cal.npz") == table(calibration=text)


def test_patterns_in_each_form(save):
    expected = table(patterns=as_text(**COLUMNS))
    axes = {"azimuth_deg": AZIMUTHS, "elevation_deg": ELEVATIONS}
    response = 10 ** (GRID["gain_db"] / 20) * np.exp(1j * np.radians(GRID["phase_deg"]))
    for arrays in (
        {name: column.ravel() for name, column in COLUMNS.items()},
        COLUMNS,
        axes | GRID,
        axes | {"response": response},
        axes | {"response": response.T},
    ):
        assert table(patterns=save(**arrays)) == expected
    cut = {name: column[..., 1] for name, column in COLUMNS.items()}
    assert table(patterns=save(azimuth_deg=AZIMUTHS, response=response[..., 1])) == table(
        patterns=as_text(**cut)
    )
    for words, arrays in {
        "need the arrays": GRID,
        "x 13 azimuths x 3 elevations": axes | {"response": response[:, 1:]},
        "arrays: no azimuth_deg is above": axes | GRID | {"azimuth_deg": np.radians(AZIMUTHS)},
        "phase is unclear": axes | {"gain_db": GRID["gain_db"], "phase": GRID["phase_deg"]},
        "gain_db is nan at value 1": axes | {"gain_db": GRID["gain_db"] * np.nan},
    }.items():
        assert words in table(status=2, patterns=save(**arrays))


def test_sweeps_in_each_form(save):
    def simulate(path, status=0):
        flags = f"--sweeps={path}", f"--learn={path}", "--scheme=probe", "--probes=4", "--json"
        return run("simulate", *flags, status=status)

    powers = 2.0 ** np.random.default_rng(1).integers(-20, 0, (40, 12))
    expected = simulate(as_text(**{f"beam{n}": column for n, column in enumerate(powers.T)}))
    assert simulate(save(x=powers)) == expected
    assert simulate(save(times=np.arange(40), power_db=10 * np.log10(powers))) == expected
    assert "real numbers" in simulate(save(x=powers + 1j), status=2)
