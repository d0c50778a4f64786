"""`beamtrain info` on files as other tools write them, and where other readers have failed."""

import io
import json
import os
import shutil
import struct
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

RAMP = ((np.arange(1000) - 500) / 512 + 1j * (250 - np.arange(1000)) / 1024).astype("<c8")
PARTS = RAMP.view("<f4")
SHORTS = np.round(PARTS * 32768).astype("<i2")


def power(samples):
    return pytest.approx(np.mean(np.abs(np.asarray(samples, complex)) ** 2), rel=1e-5)


def info(path, *flags, status=0, piped=False, cwd=None):
    """The fields, with what was said on standard error as "said"."""
    done = subprocess.run(
        ["beamtrain", "info", "-" if piped else path, "--json", *flags],
        cwd=cwd,
        input=path.read_bytes() if piped else b"",
        capture_output=True,
    )
    said = done.stderr.decode()
    assert done.returncode == status and said.count("\n") <= 1, said
    return said if status else {**json.loads(done.stdout), "said": said}


def assert_ramp(path, *flags, warning="", **how):
    found = info(path, *flags, **how)
    assert (found["samples"], found["mean_power"]) == (1000, power(RAMP))
    assert warning in found["said"] and bool(warning) == bool(found["said"])
    return found


def written(path, *parts):
    path.write_bytes(b"".join(map(bytes, parts)))
    return path


def pair(stem, data, captures=(), datatype="cf32_le", **keys):
    written(stem.with_suffix(".sigmf-data"), data)
    keys = {f"core:{key}": value for key, value in {"datatype": datatype, **keys}.items()}
    captures = [{f"core:{key}": value for key, value in one.items()} for one in captures]
    text = json.dumps(
        {"annotations": [{"core:label": '"]}\\'}], "captures": captures, "global": keys}
    )
    return written(stem.with_suffix(".sigmf-meta"), text.encode())


def chunk(name, body, size=None):
    body = bytes(body)
    size = len(body) if size is None else size
    return name + struct.pack("<I", size) + body + bytes(len(body) % 2)


def wav(path, *chunks, bits=16, size=None):
    layout = struct.pack("<HHIIHH", 1, 2, 2000000, 500000 * bits, bits // 4, bits)
    return written(path, chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", layout) + b"".join(chunks), size))


@pytest.mark.parametrize(
    "name, flags, samples, rate, mean_power",
    [
        ("iq-adsb-cu8/modes1.bin", ["--format", "cu8"], 356868, None, 0.03778696),
        ("iq-nbiot-sigmf/V16-beacon-NB-IoT-uplink", [], 512000, 640e3, 8.943201e-5),
        (
            "iq-wifi-usrp-sc16/dot11a_6mbps_conducted.dat",
            ["--format=sc16"],
            52000,
            None,
            0.05018585,
        ),
        (
            "iq-wifi-usrp-sc16/dot11n_65mbps_conducted.dat",
            ["--format=sc16", "--rate=20e6"],
            19120,
            20e6,
            0.04773459,
        ),
    ],
)
def test_public_captures(public_data, name, flags, samples, rate, mean_power):
    found = info(public_data / name, *flags)
    assert (found["samples"], found["sample_rate"], found["said"]) == (samples, rate, "")
    assert found["mean_power"] == pytest.approx(mean_power, rel=1e-6)


def test_third_party_metadata_is_read_leniently(public_data, tmp_path):
    expected = {
        "sigmf-logo": ("ri16_le", 48000),
        "sigmf-rs": ("cf32", 32000),
        "sdrangel": ("cs32", 7.68e6),
        "iridium-extractor": ("cf32", 2e6),
        "libsigmf-full": ("sc16", 30.72e6),
        "libsigmf-minimal": ("sc16", None),
        "iqengine": ("cf32", None),
    }
    for name, (kind, rate) in expected.items():
        meta = Path(shutil.copy(public_data / f"sigmf/{name}.sigmf-meta", tmp_path))
        assert "No such file" in info(meta, status=2)
        written(meta.with_suffix(".sigmf-data"), RAMP)
        found = info(meta)
        assert (found["format"], found["sample_rate"]) == (kind, rate)
        assert found["samples"] == (2000 if "16" in kind else 1000)


def test_every_datatype_has_one_scaling_on_every_path(tmp_path):
    for code in "f64 f32 i32 i16 u32 u16 i8 u8".split():
        half = 2.0 ** (int(code[1:]) - 1)
        scale, zero = {"f": (1, 0), "i": (half, 0), "u": (half, half - 0.5)}[code[0]]
        for order, suffix in [("|", "")] if half == 128 else [("<", "_le"), (">", "_be")]:
            kind = f"{order}{code[0]}{int(code[1:]) // 8}"
            stored = (PARTS.astype(float) * scale + zero).astype(kind)
            values = (stored.astype(float) - zero) / scale
            for domain, samples in ("c", values.view(complex)), ("r", values):
                name = domain + code + suffix
                meta = pair(tmp_path / "x", stored, datatype=name)
                raw = info(meta.with_suffix(".sigmf-data"), "--format", name, piped=True)
                for found in info(meta), raw:
                    assert (found["samples"], found["mean_power"]) == (len(samples), power(samples))
    assert '"cf32_lexyz" is not a sample format' in info(
        pair(tmp_path / "x", RAMP, datatype="cf32_lexyz"), status=2
    )


def test_a_pair_by_any_name_and_as_an_editor_saves_it(tmp_path):
    meta = pair(tmp_path / "x", RAMP, sample_rate="1e6")
    for name in "x", "x.sigmf-", "x.sigmf-meta", "x.sigmf-data":
        assert assert_ramp(name, cwd=tmp_path)["sample_rate"] == 1e6
    text = meta.read_text()
    for encoding in "utf-8-sig", "utf-16":
        meta.write_text(text.replace(", ", ",\r\n"), encoding)
        assert_ramp(meta)
    assert "are cf32, and they are read as sc16" in info(meta, "--format", "sc16")["said"]
    meta.write_text(text[:-20])
    assert "global" in info(meta, status=2)
    meta.write_text('{"global": {"core:datatype": "cf32_le"}, "annotations": [{"core:sa')
    assert_ramp(meta, warning="breaks off")


def with_headers(stem):
    junk = b"\x7f" * 13
    return pair(
        stem,
        junk + bytes(RAMP[:600]) + junk + bytes(RAMP[600:]) + junk[:5],
        [
            {"sample_start": 50, "header_bytes": 13, "global_index": 7},
            {"sample_start": 650, "header_bytes": 13, "global_index": 707},
        ],
        trailing_bytes=5,
        offset=50,
    )


def test_each_captures_header_is_skipped(tmp_path):
    found = assert_ramp(with_headers(tmp_path / "x"))
    assert (found["gaps"], found["missing_samples"]) == (1, 100)
    disorder = pair(tmp_path / "y", RAMP, [{"sample_start": 9}, {"sample_start": 3}])
    assert "capture 1: core:sample_start" in info(disorder, status=2)


def test_channels_datasets_and_collections(tmp_path):
    written(tmp_path / "foreign.bin", np.stack([RAMP / 2, RAMP], axis=1).ravel())
    meta = pair(tmp_path / "x", b"", num_channels=2, dataset="foreign.bin")
    assert assert_ramp(meta, "--channel", "1")["channels"] == 2
    assert "no channel 2" in info(meta, "--channel", "2", status=2)
    pair(tmp_path / "y", RAMP)
    both = written(
        tmp_path / "z.sigmf-collection",
        b'{"collection": {"core:streams": [{"name": "x"}, ["y", "hash"]]}}',
    )
    assert_ramp(both, "--channel", "1", warning="x, y; the first is read")
    assert_ramp(both, "--recording", "y")


@pytest.mark.parametrize("packing", ["", "gz", "xz", "zip"])
def test_an_archive_reads_as_its_pair_and_leaves_no_files(tmp_path, packing):
    pair(tmp_path / "other", RAMP[:10])
    with_headers(tmp_path / "x")
    path = tmp_path / f"all.sigmf.{packing}".rstrip(".")
    out = zipfile.ZipFile(path, "w") if packing == "zip" else tarfile.open(path, f"w:{packing}")
    with out:
        for name in "x.sigmf-data", "other.sigmf-meta", "x.sigmf-meta", "other.sigmf-data":
            (out.write if packing == "zip" else out.add)(tmp_path / name, f"{'déep/' * 30}{name}")
            (tmp_path / name).unlink()
    assert assert_ramp(path, "--recording", "x", cwd=tmp_path)["gaps"] == 1
    assert info(path, piped=True)["samples"] == 10
    assert "other, x" in info(path, "--recording", "y", status=2)
    assert os.listdir(tmp_path) == [path.name]
    # With no file allowed to grow, nothing can be unpacked anywhere.
    subprocess.run(
        ["sh", "-c", 'ulimit -f 0; beamtrain info "$0"', path], check=True, capture_output=True
    )
    assert "archive" in info(written(path, path.read_bytes()[:200]), status=2)


def test_a_raw_format_is_never_guessed(tmp_path):
    for name in "a.raw", "a.dat", "a.bin", "a", "gqrx_renamed_fc.raw":
        assert "give --format" in info(written(tmp_path / name, RAMP), status=2)
    assert "give --format" in info(tmp_path / "a", piped=True, status=2)
    assert_ramp(written(tmp_path / "a.CFILE", RAMP))
    assert_ramp(written(tmp_path / "a.cs16", SHORTS, b"x"), warning="middle of a sample")
    found = assert_ramp(written(tmp_path / "gqrx_20240101_120000_60480000000_2000000_fc.raw", RAMP))
    assert (found["frequency_hz"], found["sample_rate"]) == (60.48e9, 2e6)
    assert info(written(tmp_path / "a.cf32"))["mean_power"] is None
    assert info(written(tmp_path / "a.cf32", RAMP, np.full(3, np.nan, "<c8")))["not_finite"] == 3
    assert "Is a directory" in info(tmp_path, status=2)


def test_unsigned_bytes_have_their_zero_half_way(tmp_path):
    assert info(written(tmp_path / "a.cu8", [127, 128] * 8))["mean_power"] == 2 * (0.5 / 128) ** 2


def test_gnu_radio_headers(public_data):
    folder = public_data / "gnuradio-written"
    for path in [*folder.glob("meta_*"), folder / "ramp_float.wav"]:
        for piped in {False, "detached" not in path.name}:
            found = assert_ramp(path, piped=piped)
            assert found["sample_rate"] == 1e6
            assert found["missing_samples"] == 400 * ("gap" in path.name)
    assert info(folder / "meta_inline_gap.dat")["frequency_hz"] == 60.48e9
    for name in "ramp_pcm16.wav", "ramp_rf64_pcm16.wav":
        found = info(folder / name)
        assert (found["samples"], found["mean_power"]) == (1000, power(RAMP * 32767 / 32768))


def meta_header(size, seconds=0, fraction=0.0, rate=1e6):
    values = {
        "bytes": struct.pack(">BQ", 11, size),
        "strt": struct.pack(">BQ", 11, 150),
        "cplx": b"\0",
        "type": struct.pack(">Bi", 3, 5),
        "size": struct.pack(">Bi", 3, 8),
        "rx_time": struct.pack(">BIBQBd", 12, 2, 11, seconds, 4, fraction),
        "rx_rate": struct.pack(">Bd", 4, rate),
        "version": struct.pack(">Bi", 3, 0),
    }
    return (
        b"".join(
            b"\x09\x07\x02" + struct.pack(">H", len(key)) + key.encode() + value
            for key, value in values.items()
        )
        + b"\x06\x06"
    )


def test_a_header_that_claims_no_bytes_is_reported(tmp_path):
    first, last = meta_header(4800), meta_header(0, fraction=600e-6)
    inline = written(tmp_path / "a.dat", first, RAMP[:600], last, RAMP[600:])
    for piped in False, True:
        assert_ramp(inline, warning="claims 0 bytes", piped=piped)
    written(tmp_path / "b.dat.hdr", first, last)
    assert_ramp(written(tmp_path / "b.dat", RAMP), warning="claims 0 bytes")
    assert_ramp(written(inline, meta_header(9000), RAMP), warning="cut short")


def test_detached_headers_are_rewound_with_their_samples(tmp_path):
    """The reader goes through both files once to count, and then again."""
    written(tmp_path / "a.hdr", meta_header(4800), meta_header(0), meta_header(3200, fraction=1e-3))
    assert assert_ramp(written(tmp_path / "a", RAMP))["missing_samples"] == 400


def test_seconds_and_fraction_keep_their_precision(tmp_path):
    for lost in 0, 3:
        later = 0.25 + (600 + lost) / 200e6
        path = written(
            tmp_path / "a",
            meta_header(4800, 1700000000, 0.25, 200e6),
            RAMP[:600],
            meta_header(3200, 1700000000, later, 200e6),
            RAMP[600:],
        )
        assert assert_ramp(path)["missing_samples"] == lost


def test_wav_chunks_are_walked(tmp_path):
    auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", 2400000000) + bytes(128))
    path = wav(
        tmp_path / "a.wav",
        auxi,
        chunk(b"JUNK", b"odd"),
        chunk(b"data", SHORTS),
        chunk(b"id3 ", b"\x7f" * 40),
    )
    for piped in False, True:
        found = assert_ramp(path, piped=piped)
        assert (found["frequency_hz"], found["sample_rate"]) == (2.4e9, 2e6)


def test_an_8_bit_wav_keeps_its_length(tmp_path):
    stored = (PARTS * 128 + 128).astype("u1")
    found = info(wav(tmp_path / "a.wav", chunk(b"data", stored), bits=8))
    assert (found["duration_s"], found["mean_power"]) == (
        500e-6,
        power(((stored - 127.5) / 128).view(complex)),
    )


def test_a_wav_is_compared_with_its_length(tmp_path):
    """A size of 400 is what 32 bits keep of 4 GiB more than that."""
    for size, warning in (0, "claims 0"), (400, "claims 100"), (8000, "cut short"):
        path = wav(tmp_path / "a.wav", chunk(b"data", SHORTS, size), size=size and size + 36)
        assert_ramp(path, warning=warning)
    assert_ramp(wav(path, chunk(b"data", SHORTS, 0), size=0), piped=True)
    assert "WAV header" in info(written(path, path.read_bytes()[:30]), status=2)


def test_numpy_layouts(tmp_path):
    path = tmp_path / "a.npy"
    two = np.stack([RAMP / 2, RAMP])
    for order in "CF":
        for array in RAMP.astype(">c16"), SHORTS.reshape(-1, 2), PARTS.reshape(-1, 2).T, RAMP[None]:
            np.save(path, np.array(array, order=order))
            assert_ramp(path)
        for array in two, two.T:
            np.save(path, np.array(array, order=order))
            assert_ramp(path, "--channel", "1")
    np.save(path, SHORTS)
    assert "real" in info(path)["said"]
    assert_ramp(path, "--format", "sc16", piped=True)
    np.save(path, np.array([RAMP, None], object))
    assert "cannot be read" in info(path, status=2)
    whole = io.BytesIO()
    np.save(whole, np.tile(RAMP, 2))
    assert_ramp(written(path, whole.getvalue()[:-8000]), warning="cut short")
