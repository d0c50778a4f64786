"""`beamtrain replay` on the demo's recordings, as other tools convert them and labs damage them."""

import csv
import gzip
import json
import shutil
import subprocess
import sys
import tarfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import blocks, gr

FIELDS = "training", "user", "status", "bs_beam", "ue_beam", "slots"
SMALL = ["--users", "2", "--bs-antennas", "16", "--ue-antennas", "8"]


def run(*words, status=0, stdin=b""):
    done = subprocess.run(["beamtrain", *map(str, words)], input=stdin, capture_output=True)
    assert done.returncode == status, done.stderr
    return done.stdout.decode(), done.stderr.decode()


def results(*words, **how):
    out, said = run(*words, "--json", **how)
    return [{key: json.loads(line)[key] for key in FIELDS} for line in out.splitlines()], said


class Recording:
    """One station's part of a demo."""

    def __init__(self, folder, name, live):
        self.meta = folder / f"{name}.sigmf-meta"
        self.data = self.meta.with_suffix(".sigmf-data")
        self.samples = np.fromfile(self.data, "<c8")
        self.testbed = ["--testbed", folder / "testbed.json"]
        self.flags = self.testbed + (["--bs"] if name == "bs" else ["--user", name[2:]])
        self.live = [row for row in live if name in ("bs", f"ue{row['user']}")]
        self.slots = [
            note["beamtrain:slot"] | {"index": note["core:sample_start"]}
            for note in json.loads(self.meta.read_text())["annotations"]
        ]

    def assert_plays(self, path, *flags, warning="", **how):
        played, said = results("replay", path, *self.flags, *flags, **how)
        assert played == self.live
        assert warning in said and bool(warning) == bool(said)

    def cause(self, path, *flags):
        played, said = results("replay", path, *(flags or self.flags))
        assert played == [] and "no training was found" in said
        return said


def record(folder, scheme, *flags):
    live, _ = results("demo", "--record", folder, "--scheme", scheme, *flags)
    assert {row["status"] for row in live} == {"trained"}
    return live


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    live = record(folder, "simultaneous", *SMALL)
    return {name: Recording(folder, name, live) for name in ("bs", "ue1")}


@pytest.fixture(params=["bs", "ue1"])
def station(request, stations):
    return stations[request.param]


@pytest.fixture
def ue(stations):
    return stations["ue1"]


def saved(path, samples, kind="<c8"):
    np.asarray(samples).astype(kind).tofile(path)
    return path


def integers(samples, peak, zero=0):
    parts = samples.view("<f4")
    return np.round(parts * (peak / np.abs(parts).max()) + zero)


def resampled(samples, ratio):
    spectrum, half = np.fft.fft(samples), len(samples) // 2
    padding = np.zeros(round(len(samples) * (ratio - 1)))
    return np.fft.ifft(np.concatenate([spectrum[:half], padding, spectrum[half:]]))


def test_our_own_recording_needs_no_flags_and_no_annotations(station, tmp_path):
    assert results("replay", station.meta) == (station.live, "")
    assert results("replay", station.meta.parent, *station.flags[2:]) == (station.live, "")
    meta = json.loads(station.meta.read_text()) | {"annotations": []}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta))
    shutil.copy(station.data, tmp_path / "x.sigmf-data")
    assert results("replay", tmp_path / "x") == (station.live, "")
    assert "was recorded at" in run("replay", station.meta, "--user", 0, status=2)[1]
    assert meta["global"]["beamtrain:protocol"] == 2
    newer = meta | {"global": meta["global"] | {"beamtrain:protocol": 9}}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(newer))
    assert "air protocol is version 9" in run("replay", tmp_path / "x", status=2)[1]
    meta["global"]["core:extensions"][0]["version"] = "2.0.0"
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta))
    assert "version 2.0.0" in run("replay", tmp_path / "x", status=2)[1]


def test_the_metadata_passes_the_schema(station, public_data):
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads((public_data / "sigmf/sigmf-schema.json").read_text())
    jsonschema.validate(json.loads(station.meta.read_text()), schema)
    assert len(station.slots) >= 10


def test_conversions_by_numpy(station, tmp_path):
    samples = station.samples
    np.save(tmp_path / "x.npy", samples.astype(">c16"))
    station.assert_plays(tmp_path / "x.npy")
    station.assert_plays(saved(tmp_path / "x.dat", integers(samples, 3000), "<i2"), "--format=sc16")
    station.assert_plays(saved(tmp_path / "x.cs8", integers(samples, 127), "i1"))
    station.assert_plays(saved(tmp_path / "x.cu8", integers(samples, 127, 127.4), "u1"))
    station.assert_plays("-", "--format", "cf32", stdin=samples.tobytes())
    with tarfile.open(tmp_path / "x.sigmf", "w") as archive:
        archive.add(station.data, "x/x.sigmf-data")
        archive.add(station.meta, "x/x.sigmf-meta")
    assert results("replay", tmp_path / "x.sigmf") == (station.live, "")


def test_matlab_npz_and_compressed_captures(station, tmp_path):
    scipy.io.savemat(tmp_path / "x.mat", {"rx": station.samples, "fs": 1e6}, do_compression=True)
    np.savez(tmp_path / "x.npz", station.samples)
    (tmp_path / "x.cf32.gz").write_bytes(gzip.compress(station.samples.tobytes(), 1))
    for name in "x.mat", "x.npz", "x.cf32.gz":
        station.assert_plays(tmp_path / name)


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize(
    "shorts, kind, is_complex, rate, flags, warning",
    [
        (1, "SHORT", False, 1e6, ["--format=sc16"], "read as sc16"),
        (1, "SHORT", False, 2e6, ["--format=sc16"], "I and Q apart"),
        (1, "SHORT", True, 1e6, [], ""),
        (2, "SHORT", False, 1e6, [], "read as I and Q"),
        (2, "SHORT", True, 1e6, [], ""),
        (2, "FLOAT", True, 1e6, ["--format=sc16"], "read as sc16"),
    ],
)
def test_sc16_through_the_meta_sink(
    ue, tmp_path, detached, shorts, kind, is_complex, rate, flags, warning
):
    path, graph = tmp_path / "x", gr.top_block()
    raw = saved(tmp_path / "raw", integers(ue.samples, 3000), "<i2")
    kind = getattr(blocks, f"GR_FILE_{kind}")
    # Segments of an odd length part some I from its Q.
    sink = blocks.file_meta_sink(
        2 * shorts, str(path), rate, 1, kind, is_complex, 3001, detached_header=detached
    )
    graph.connect(blocks.file_source(2 * shorts, str(raw)), sink)
    graph.run()
    sink.close()
    ue.assert_plays(path, *flags, warning=warning)
    found = json.loads(run("info", path, *flags, "--json")[0])
    assert (found["samples"], found["gaps"]) == (len(ue.samples), 0)


def test_conversions_by_sox(station, tmp_path):
    if not shutil.which("sox"):
        pytest.skip("sox is absent")
    for rate, coding, warning in [
        ("1000000", "-b 16 -e signed", ""),
        ("1000000", "-b 24 -e signed", ""),
        ("48000", "-b 32 -e float", "48000"),
    ]:
        subprocess.run(
            [
                "sox",
                "-R",
                "-t",
                "f32",
                "-c",
                "2",
                "-r",
                rate,
                station.data,
                *coding.split(),
                tmp_path / "x.wav",
            ],
            check=True,
        )
        station.assert_plays(tmp_path / "x.wav", warning=warning)
    station.assert_plays("-", stdin=(tmp_path / "x.wav").read_bytes(), warning="48000")


def test_conversions_by_gnu_radio(station, tmp_path):
    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_gr_complex, str(station.data))
    sinks = [
        blocks.file_meta_sink(
            gr.sizeof_gr_complex,
            str(tmp_path / name),
            1e6,
            max_segment_size=30001,
            detached_header=name == "detached",
        )
        for name in ("inline", "detached")
    ]
    for sink in sinks:
        graph.connect(source, sink)
    parts = blocks.complex_to_float()
    sinks.append(
        blocks.wavfile_sink(
            str(tmp_path / "rf64"), 2, 1000000, blocks.FORMAT_RF64, blocks.FORMAT_FLOAT
        )
    )
    graph.connect(source, parts, sinks[-1])
    graph.connect((parts, 1), (sinks[-1], 1))
    graph.run()
    for sink in sinks:
        sink.close()
    for name in "inline", "detached", "rf64":
        station.assert_plays(tmp_path / name)


def test_any_level_dc_and_carrier_offset(station, tmp_path):
    samples = station.samples.astype(complex)
    for level in 1e-30, 1e-6, 32768, 1e30:
        station.assert_plays(saved(tmp_path / "x.cf32", (samples + 0.5 - 0.2j) * level))
    turned = samples * np.exp(2j * np.pi * 0.004 * np.arange(len(samples)))
    station.assert_plays(saved(tmp_path / "x.cf32", turned))


def test_another_sample_rate(ue, tmp_path):
    path = saved(tmp_path / "x.cf32", resampled(ue.samples, 2.5))
    assert "give --rate 2500000" in ue.cause(path)
    ue.assert_plays(path, "--rate", 2.5e6)
    assert "give --rate 1000000" in ue.cause(saved(path, ue.samples), *ue.flags, "--rate", 2e6)


def test_the_flowgraph_plays_another_rate_too(ue, tmp_path):
    program = Path(shutil.which("beamtrain")).parents[1] / "share/beamtrain/replay.py"

    def play(path, *flags):
        words = f"--recording={path}", f"--testbed-file={ue.testbed[1]}", "--side=ue1", *flags
        done = subprocess.run([sys.executable, program, *words], capture_output=True, text=True)
        lines = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
        return [{key: line[key] for key in FIELDS} for line in lines], done.stdout + done.stderr

    for ratio in 2, 2.5:
        np.savez(tmp_path / "x.npz", x=resampled(ue.samples, ratio), fs=ratio * 1e6)
        assert play(tmp_path / "x.npz")[0] == ue.live
    raw = saved(tmp_path / "x.cf32", resampled(ue.samples, 2) * 1e-25)
    assert play(raw, "--rate=2M")[0] == ue.live
    played, said = play(raw)
    assert played == [] and "no training was found" in said


def test_slot_times_are_exact_at_the_unix_epoch(ue, tmp_path):
    meta = json.loads(ue.meta.read_text())
    for capture in meta["captures"]:
        capture["beamtrain:tick"] += 1798000000 * 10**6 + 7
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta))
    shutil.copy(ue.data, tmp_path / "x.sigmf-data")
    for name in "a.csv", "a.jsonl":
        run("replay", tmp_path / "x", "--slots", tmp_path / name)
        lines = (tmp_path / name).read_text().splitlines()
        as_json = (json.loads(line, parse_float=str) for line in lines)
        rows = list(csv.DictReader(lines) if name == "a.csv" else as_json)
        assert len(rows) >= 10 and int(rows[0]["tick"]) > 10**15
        assert all(Fraction(row["time_s"]) * 10**6 == int(row["tick"]) for row in rows)


def test_lost_and_spoilt_slots_give_partial(station, tmp_path):
    first = next(slot["index"] for slot in station.slots if "snr_db" in slot)
    spoilt = station.samples.copy()
    spoilt[first + 3] = np.nan
    for samples, warning in (
        (np.delete(station.samples, first + np.arange(3000)), "missing"),
        (spoilt, "not finite"),
        (station.samples[:first], ""),
    ):
        played, said = results("replay", saved(tmp_path / "x.cf32", samples), *station.flags)
        assert [row["status"] for row in played] == ["partial"] * len(station.live)
        assert warning in said


def test_the_cause_is_named_when_nothing_is_found(stations, ue, tmp_path):
    path = saved(tmp_path / "x.cf32", 1j * ue.samples.conj())
    assert "I and Q are swapped" in ue.cause(path)
    ue.assert_plays(path, "--swap-iq")
    assert "give --format sc16" in ue.cause(saved(path, integers(ue.samples, 3000), "<i2"))
    assert "give --format cf32" in ue.cause(saved(tmp_path / "x.sc16", ue.samples))
    np.save(tmp_path / "x.npy", [np.zeros_like(ue.samples) + 1, ue.samples])
    assert "give --channel 1" in ue.cause(tmp_path / "x.npy")
    assert "only zeros" in ue.cause(saved(path, np.zeros(100)))

    quiet = np.random.default_rng(1).normal(0, 1e-3, 6000000).view(complex)
    late = saved(path, np.concatenate([quiet, ue.samples.conj(), quiet]))
    assert "I and Q are swapped" in ue.cause(late)


def test_the_wrong_station_or_testbed_is_named(stations, ue, tmp_path):
    at_ue = saved(tmp_path / "ue.cf32", ue.samples)
    at_bs = saved(tmp_path / "bs.cf32", stations["bs"].samples)
    assert "give --user 1" in ue.cause(at_ue, *ue.testbed, "--user", 0)
    assert "give --user 1" in ue.cause(at_ue, *ue.testbed)
    assert "give --bs" in ue.cause(at_bs)
    # Off frequency, a station's own frames no longer give it away, but the beams still do.
    saved(tmp_path / "off.cf32", ue.samples * np.exp(0.025j * np.arange(len(ue.samples))))
    played, said = results("replay", tmp_path / "off.cf32", *ue.testbed, "--user", 0)
    assert played[0]["status"] == "partial" and "lead to user 1's beam" in said
    played, _ = results("replay", tmp_path / "off.cf32", *ue.testbed)
    assert {row["status"] for row in played} == {"partial"}
    assert "give --testbed" in run("replay", at_ue, status=2)[1]

    def testbed_with(**keys):
        (tmp_path / "t.json").write_text(json.dumps(json.loads(ue.testbed[1].read_text()) | keys))
        return "--testbed", tmp_path / "t.json"

    assert "are of cell 0" in ue.cause(at_bs, *testbed_with(cell=3))
    longer = testbed_with(air={"control_samples": 2048, "short_samples": 0})
    assert "control_samples 512" in ue.cause(at_bs, *longer)
    larger = testbed_with(bs={"antennas": 64})
    assert results("replay", at_ue, *larger, "--user", 1)[0][0]["status"] == "mismatch"
    played, said = results("replay", at_bs, *larger)
    assert {row["status"] for row in played} == {"partial"} and "do not fit this testbed" in said


def test_noise_tones_and_other_chirps_are_no_training(ue, tmp_path):
    random, time = np.random.default_rng(1), np.arange(1 << 18)
    noise = random.normal(0, 1e-3, 2 * len(time)).view(complex)
    chirp = np.exp(0.5j * np.pi * (time[:1024] - 512) ** 2 / 1024)
    lora = np.concatenate([np.roll(chirp, shift) for shift in random.integers(1024, size=256)])
    radar = np.tile(np.concatenate([chirp, chirp.conj(), np.zeros(6144)]), 32)
    for signal in 0, np.exp(2j * np.pi * time / 8), lora, radar:
        said = ue.cause(saved(tmp_path / "x.cf32", signal + noise))
        assert ("chirps like a beacon's" if signal is radar else "beacon") in said


def test_public_captures_are_no_training(ue, public_data):
    for name, flags in [
        ("iq-adsb-cu8/modes1.bin", ["--format=cu8"]),
        ("iq-nbiot-sigmf/V16-beacon-NB-IoT-uplink", []),
        ("iq-wifi-usrp-sc16/dot11a_6mbps_conducted.dat", ["--format=sc16"]),
        ("iq-wifi-usrp-sc16/dot11n_65mbps_conducted.dat", ["--format=sc16"]),
        ("gnuradio-written/meta_inline_gap.dat", []),
    ]:
        assert "beacon" in ue.cause(public_data / name, *ue.testbed, *flags)


def test_the_slot_table_is_the_live_stations(station, tmp_path):
    run("replay", station.meta, "--slots", tmp_path / "slots.jsonl")
    played = [json.loads(line) for line in (tmp_path / "slots.jsonl").read_text().splitlines()]
    live = [slot for slot in station.slots if "snr_db" in slot]
    assert [slot for slot in played if "snr_db" in slot] == [
        {key: slot[key] for key in slot if key != "index"} for slot in live
    ]

    faint = saved(tmp_path / "x.cf32", station.samples * 1e-20)
    run("replay", faint, *station.flags, "--slots", tmp_path / "slots.csv")
    rows = list(csv.DictReader((tmp_path / "slots.csv").read_text().splitlines()))
    assert len(rows) == len(played)
    for row, slot in zip((row for row in rows if row["snr_db"]), live):
        assert float(row["power_dbfs"]) == pytest.approx(slot["power_dbfs"] - 400, abs=0.02)
        beam = slot.get("ue_beam") or slot["bs_beam"]
        assert list(map(int, row["cells"].split())) == beam.get("cells", [])
        assert row["angle_deg"] == str(beam.get("angle_deg", ""))

    strongest = max(live, key=lambda slot: slot["snr_db"])
    window = station.samples[strongest["index"] + np.arange(strongest["samples"])]
    power_dbfs = 10 * np.log10(np.mean(np.abs(window) ** 2))
    assert power_dbfs == pytest.approx(strongest["power_dbfs"], abs=1)


def test_the_picture_is_drawn_and_nothing_is_overwritten(ue, tmp_path):
    picture = tmp_path / "search.svg"
    run("replay", ue.meta, "--plot", picture)
    drawn = picture.read_text()
    assert "round 2, layer 3, downlink" in drawn and "user 1" in drawn
    for flag in "--plot", "--slots":
        assert "exists" in run("replay", ue.meta, flag, picture, status=2)[1]
    assert "recording" in run("replay", ue.meta, "--slots", ue.data, "--force", status=2)[1]
    assert "not drawn" in run("replay", ue.meta, "--plot", picture, "--force", "--training", 9)[1]
    assert picture.read_text() == drawn


def test_a_compact_recording_with_a_users_codebook_plays_elsewhere(tmp_path):
    book = tmp_path / "mine.json"
    run("codebook", "--design", "ejoint", "--antennas", 8, "--output", book)
    live = record(
        tmp_path / "lab",
        "refined",
        *SMALL,
        "--ue-codebook",
        book,
        "--sc16",
        "--trainings-only",
        "--slots",
    )
    book.unlink()
    desk = (tmp_path / "lab").rename(tmp_path / "desk")
    assert results("replay", desk / "bs", "--testbed", desk / "testbed.json") == (live, "")
    assert results("replay", desk / "ue1", "--slots", tmp_path / "ue1.csv") == (live[1:], "")
    stored = json.loads(run("info", desk / "ue1", "--json")[0])
    assert stored["format"] == "sc16" and stored["missing_samples"] > 0
    played, logged = (
        list(csv.DictReader(path.read_text().splitlines()))
        for path in (tmp_path / "ue1.csv", desk / "ue1-slots.csv")
    )
    assert [row["tick"] for row in played] == [row["tick"] for row in logged] != []
    for row, live_row in zip(played, logged):
        assert float(row["snr_db"]) == pytest.approx(float(live_row["snr_db"]), abs=0.5)
    (copy,) = desk.glob("codebook-*.json")
    copy.unlink()
    assert copy.name in run("replay", desk / "ue1", status=2)[1]


@pytest.mark.parametrize("scheme", ["simultaneous", "squeezed-sweep"])
def test_a_bs_that_knew_of_no_recheck_plays(tmp_path, scheme):
    testbed = tmp_path / "lab.json"
    testbed.write_text(json.dumps({"version": 2, "training": {"recheck": False}}))
    folder = tmp_path / "demo"
    live = record(folder, scheme, "--testbed", testbed, *SMALL)
    path = folder / "bs.sigmf-meta"
    meta = json.loads(path.read_text())
    del meta["global"]["beamtrain:testbed"]["training"]["recheck"]
    path.write_text(json.dumps(meta))
    assert results("replay", path) == (live, "")


def test_a_recorded_sweep_as_a_channel(ue, tmp_path):
    record(tmp_path, "sweep", *SMALL)
    for channel, users in (tmp_path, 2), (tmp_path / "bs.sigmf-meta", 2), (tmp_path / "ue1", 1):
        row = json.loads(
            run(
                "simulate",
                "--channel",
                channel,
                *SMALL[2:],
                "--snr",
                30,
                "--trials",
                20,
                "--scheme",
                "simultaneous",
                "--json",
            )[0]
        )
        assert row["users"] == users and row["success"] > 0.9
    assert "only a sweep" in run("simulate", "--channel", ue.meta, status=2)[1]
