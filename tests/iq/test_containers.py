"""`beamtrain info` on MATLAB, .npz and compressed files, and on those that it can only name."""

import bz2
import gzip
import io
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from test_formats import PARTS, RAMP, SHORTS, assert_ramp, chunk, info, pair, wav, written

WRITERS = {
    "npz": np.savez,
    "compressed npz": np.savez_compressed,
    "MATLAB 4": lambda file, **arrays: scipy.io.savemat(file, arrays, format="4"),
    "MATLAB 5": lambda file, **arrays: scipy.io.savemat(file, arrays, oned_as="column"),
    "MATLAB 7": lambda file, **arrays: scipy.io.savemat(file, arrays, do_compression=True),
}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    """Under a name that would make it raw samples."""

    def write(**arrays):
        with open(tmp_path / "a.cf32", "wb") as file:
            WRITERS[request.param](file, **arrays)
        return tmp_path / "a.cf32"

    return write


def test_each_layout_of_an_array(save):
    pairs, two = PARTS.reshape(-1, 2), np.stack([RAMP / 2, RAMP])
    for array in RAMP, RAMP.astype("c16"), pairs, pairs.T.copy():
        assert_ramp(save(x=array))
    for array in two, two.T.copy():
        assert_ramp(save(x=array), "--channel=1")
    assert_ramp(save(I=RAMP.real, Q=RAMP.imag))
    path = save(x=RAMP)
    assert_ramp(path, "--format", info(path)["format"])
    assert "pipe" in info(save(x=RAMP), piped=True, status=2)


def test_what_is_saved_beside_the_samples(save):
    found = assert_ramp(save(Fs=2e6, x=RAMP, center_freq=60.48e9, note="lab 2"))
    assert (found["sample_rate"], found["frequency_hz"]) == (2e6, 60.48e9)
    assert assert_ramp(save(Y=RAMP, XDelta=0.25))["sample_rate"] == 4
    assert_ramp(save(t=np.arange(1000.0), x=RAMP), warning="t, x; x is read")
    assert_ramp(save(a=np.tile(RAMP, 2) / 2, b=RAMP), "--recording=b")
    assert "but a" in info(save(a=RAMP), "--recording=b", status=2)
    assert "no array of numbers" in info(save(note="lab 2"), status=2)


def test_a_struct_and_integers(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"run": {"fs": 5e6, "iq": SHORTS.reshape(-1, 2)}})
    found = assert_ramp(tmp_path / "a.mat")
    assert (found["container"], found["format"], found["sample_rate"]) == ("matlab", "sc16", 5e6)


def test_a_file_from_matlab_itself_in_version_7_3():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("SciPy's test files are absent")
    assert info(path)["mean_power"] == pytest.approx(np.mean(np.linspace(0, 2 * np.pi, 9) ** 2))


def test_damage_is_told_of(save):
    path = save(x=RAMP)
    said = info(written(path, path.read_bytes()[:140]), status=2)
    assert "cut short" in said or "breaks off" in said


@pytest.mark.parametrize("at, value", [(140, 249), (152, 252), (168, 2)])
def test_a_matlab_header_that_would_mislead_the_reader_is_refused(tmp_path, at, value):
    """The length of the flags, the type of the shape, and the type of the name."""
    whole = io.BytesIO()
    scipy.io.savemat(whole, {"x": RAMP})
    spoilt = bytearray(whole.getvalue())
    spoilt[at] = value
    assert "variable at byte 128" in info(written(tmp_path / "a.mat", spoilt), status=2)


def test_checksums_are_tested(tmp_path):
    for writer, status in ("MATLAB 7", 2), ("npz", 0):
        whole = io.BytesIO()
        WRITERS[writer](whole, x=np.tile(RAMP, 50))
        spoilt = bytearray(whole.getvalue())
        spoilt[len(spoilt) // 2] ^= 1
        found = info(written(tmp_path / "a", spoilt), status=status)
        assert "damaged" in (found if status else found["said"])


@pytest.mark.parametrize("ending, packer", [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_compressed_samples(tmp_path, ending, packer):
    def packed(name, contents):
        return written(tmp_path / name, packer.compress(bytes(contents)))

    assert_ramp(packed(f"a.cf32.{ending}", RAMP))
    assert_ramp(packed("a.cf32", RAMP))
    path = packed(f"a.dat.{ending}", SHORTS)
    assert "give --format" in info(path, status=2)
    for piped in False, True:
        assert_ramp(path, "--format=sc16", piped=piped)
    assert_ramp(packed("w", wav(tmp_path / "w", chunk(b"data", SHORTS)).read_bytes()))
    np.save(tmp_path / "a.npy", PARTS.reshape(-1, 2).T.copy())
    assert_ramp(packed("n", (tmp_path / "a.npy").read_bytes()))

    noise = np.random.default_rng(1).integers(256, size=3000000, dtype="u1")
    path = packed("long.cs8", noise)
    assert info(path, "--format=cs8", piped=True)["samples"] == 1500000
    assert "breaks off" in info(written(path, path.read_bytes()[:2500000]))["said"]


def test_a_zip_archive_of_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("run/", b"")
        archive.writestr("run/a.sc16", bytes(SHORTS))
        archive.writestr("__MACOSX/run/._a.sc16", b"x")
    assert_ramp(tmp_path / "a.zip")


@pytest.mark.parametrize(
    "start, words",
    [
        (b"\x89HDF\r\n\x1a\n", "an HDF5 file, which is not read; read it with h5py"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (b"\x1f\x8b\x08\xff", "cannot be unpacked"),
        *((pickle.dumps(RAMP, protocol)[:16], "pickle") for protocol in (0, 2, 3, 4, 5)),
    ],
)
def test_a_known_file_is_raw_only_if_the_user_says_so(tmp_path, start, words):
    path = written(tmp_path / "a.cs8", start.ljust(2000, b"\0"))
    assert words in info(path, status=2)
    found = info(path, "--format=cs8")
    assert found["samples"] == 1000 and "read as raw samples" in found["said"]


def test_a_format_that_is_given_wins_over_any_header(tmp_path):
    np.save(tmp_path / "a.npy", SHORTS.view("<c8"))
    np.savez(tmp_path / "a.npz", SHORTS.view("<c8"))
    for path in (
        tmp_path / "a.npy",
        tmp_path / "a.npz",
        pair(tmp_path / "a", SHORTS),
        wav(tmp_path / "a.wav", chunk(b"data", SHORTS), bits=8),
    ):
        assert_ramp(path, "--format=sc16", warning="and they are read as sc16")
