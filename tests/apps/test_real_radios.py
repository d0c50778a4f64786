"""Radios and converters as they are, through the stock USRP blocks and the commands."""

import contextlib
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

FLOWGRAPHS = Path(shutil.which("beamtrain")).parents[1] / "share" / "beamtrain"
SOURCES = Path(__file__).parents[2] / "apps"
RADIOS = ["b2xx", "x3x0", "n3xx", "n320", "e320", "x410"]
ENGINE_ARRAYS = ["bbox", "adar1000", "sivers"]
HARSH = ["--phase-noise=tr38803", "--lo-ppm=5"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BEAMTRAIN_AIR", "air.sock")
    Path("room.csv").write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,20,-22\n")


def run(*words):
    return subprocess.run(["beamtrain", *map(str, words)], timeout=600, **PIPES)


def lines_of(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def describe(**keys):
    Path("lab.json").write_text(json.dumps({"users": 1, **keys}))


def demo(*flags):
    return run("demo", "--testbed=lab.json", "--channel=room.csv", "--json", *flags)


def assert_trained(done):
    results = lines_of(done)
    assert results and all(line["status"] == "trained" for line in results), done.stderr
    assert all(line["loss_db"] < 1 for line in results)
    assert "trainer :warning" not in done.stderr


@contextlib.contextmanager
def running(*words, ready=True):
    """Gives the process, which has printed a JSON line if `ready`, and stops it with Ctrl-C."""
    with subprocess.Popen(words, **PIPES) as process:
        try:
            assert not ready or any(line.startswith("{") for line in process.stdout)
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=120)


def air(*flags):
    return running("beamtrain", "air", "--testbed=lab.json", "--channel=room.csv", "--json", *flags)


def station(program, *flags):
    return running(sys.executable, program, "--testbed-file=lab.json", *flags, ready=False)


def first_report(process):
    return json.loads(next(line for line in process.stdout if line.startswith("{")))


@pytest.mark.parametrize(
    "radio, ue_radio, array",
    [
        *((radio, radio, "link") for radio in RADIOS),
        ("x410", "x3x0", "link"),
        ("x410", "x410", "bbox"),
        ("x3x0", "x3x0", "sivers"),
        ("x410", "x410", "adar1000"),
    ],
)
def test_the_file_that_init_writes_trains_at_60_ghz(radio, ue_radio, array):
    flags = ["--radio", radio, "--ue-radio", ue_radio, "--array", array, "--carrier=60e9"]
    assert "uses the probe scheme" in run("init", "lab.json", *flags).stderr
    written = json.loads(Path("lab.json").read_text())
    assert written["training"]["scheme"] == "auto"
    # As tests/station/test_real_radios.c has them.
    lengths = "sample_rate_hz", "slot_samples", "control_samples", "margin_samples"
    assert [written["air"][key] for key in lengths] == [15.36e6, 128, 1024, 32]
    assert_trained(demo("--users=1", *HARSH))


def test_init_refuses_a_rate_that_a_radio_lacks():
    done = run("init", "lab.json", "--radio=x410", "--rate=7e6")
    assert done.returncode == 2 and "7000000" in done.stderr and not Path("lab.json").exists()


@pytest.mark.parametrize("radio", RADIOS)
def test_a_version_1_file_trains_or_names_the_key_that_makes_it(radio):
    ends = {"bs": {"radio": radio}, "ue": {"radio": radio}}
    describe(version=1, **ends)
    done = demo()
    if done.returncode != 0:
        assert done.returncode == 2 and "999024 S/s" in done.stderr
        value = float(re.search(r"master_clock_rate_hz to (\d+)", done.stderr)[1])
        for side in re.findall(r"(bs|ue)\.master_clock_rate_hz", done.stderr):
            ends[side]["master_clock_rate_hz"] = value
        describe(version=1, **ends)
        done = demo()
    assert_trained(done)


@pytest.mark.parametrize("lab", ["x310-sivers", "b210-link"])
def test_a_shipped_lab_trains(lab):
    assert_trained(run("demo", "--lab", lab, "--channel=room.csv", "--json"))


def test_a_lab_trains_a_ray_traced_room_and_replay_gives_the_live_beams(public_data):
    room = public_data / "nist-qd" / "ConferenceRoom.json"
    live = lines_of(run("demo", "--lab=x410-bbox", "--channel", room, "--record=out", "--json"))
    assert [line["status"] for line in live] == ["trained"] * 2
    assert all(line["loss_db"] < 1 for line in live)
    beams = [(line["bs_beam"], line["ue_beam"]) for line in live]
    for name, expected in ("bs", beams), ("ue0", beams[:1]), ("ue1", beams[1:]):
        played = lines_of(run("replay", f"out/{name}.sigmf-meta", "--json"))
        assert [(line["bs_beam"], line["ue_beam"]) for line in played] == expected


def test_a_rounded_rate_is_named_and_the_recording_stores_the_true_one():
    describe(air={"sample_rate_hz": 1.92e6}, bs={"radio": "x3x0"}, ue={"radio": "x3x0"})
    with air():
        command = [sys.executable, FLOWGRAPHS / "bs.py", "--testbed-file=lab.json", "--record=bs"]
        done = subprocess.run(command, timeout=300, **PIPES)
    said = done.stdout + done.stderr
    assert said.count("runs at 1923077 S/s, and air.sample_rate_hz is 1920000") == 1
    assert "master_clock_rate_hz to 184320000" in said and "another sender" not in said
    stored = json.loads(Path("bs.sigmf-meta").read_text())["global"]["core:sample_rate"]
    assert stored == pytest.approx(200e6 / 104, abs=0.01)


def test_usrp_blocks_left_at_companions_default_sync_train():
    describe(bs={"radio": "x3x0"}, ue={"radio": "x3x0"})
    for name in "bs.grc", "ue.grc":
        Path(name).write_text((SOURCES / name).read_text().replace("    sync: none\n", ""))
    subprocess.run(["grcc", "bs.grc", "ue.grc"], check=True, **PIPES)
    assert Path("ue.py").read_text().count("set_time_unknown_pps") == 2
    with air(), station("ue.py") as ue, station("bs.py"):
        assert first_report(ue)["status"] == "trained"


def test_the_keys_for_uhd_reach_the_radio_and_its_port_is_set_before_a_pin_is_driven():
    uhd = {"clock_source": "external", "time_source": "gpsdo", "rx_antenna": "RX2", "subdev": "A:0"}
    describe(version=2, bs={"radio": "x410", "driver": "adar1000", "antennas": 16, **uhd})
    ask = """
from gnuradio import beamtrain, uhd
lab = beamtrain.testbed("lab.json")
radio = uhd.usrp_source(lab.device_args("bs"), uhd.stream_args("fc32"))
control = beamtrain.array_control(lab, "bs")
print(radio.get_clock_source(0), radio.get_time_source(0), radio.get_antenna())
print(radio.get_clock_rate())
"""
    with air():
        done = subprocess.run([sys.executable, "-c", ask], timeout=300, **PIPES)
    assert done.stdout.split()[-4:] == ["external", "gpsdo", "RX2", "250000000.0"], done.stderr
    # The emulated chip does not survive one pin at 3.3 V.
    assert_trained(demo())


def test_an_antenna_that_the_radio_lacks_is_refused():
    describe(version=2, bs={"radio": "b2xx", "rx_antenna": "RX1"})
    with air():
        done = run("check", "--testbed=lab.json", "--alone")
    assert done.returncode != 0 and "RX1" in done.stderr


def test_check_finds_delays_30_percent_out_and_its_suggestion_trains():
    ends = {side: {"radio": "x3x0", "logic_volts": 3.3} for side in ("bs", "ue")}
    describe(training={"scheme": "simultaneous"}, **ends)
    planted = [f"{way}-delay-scale@{name}=1.3" for way in ("tx", "rx") for name in ("bs", "ue0")]
    fault = "--fault=" + ",".join(planted)
    [before] = lines_of(demo(fault))
    assert before["status"] != "trained" or before["loss_db"] > 3

    for name, partner in ("bs", "ue0"), ("ue0", "bs"):
        steer = ["steer", "--testbed=lab.json", "--station", partner, "--transmit", "--json"]
        with air(fault), running("beamtrain", *steer):
            done = run("check", "--testbed=lab.json", "--station", name, f"--report={name}.json")
        assert done.returncode == 0, done.stderr
        report = json.loads(Path(f"{name}.json").read_text())
        assert "wrong-delays" in [finding["fault"] for finding in report["findings"]]
        assert (report["version"], report["radio"]["master_clock_rate_hz"]) == (1, 200e6)
        assert abs(report["measured"]["carrier_offset_hz"]) == pytest.approx(50e3, abs=100)
        assert report["measured"]["rx_delay_samples"] == pytest.approx(1.3 * 24.4, abs=1.5)
        suggested = report["suggested"][name[:2]]
        ends[name[:2]].update({key: suggested[key] for key in suggested if "delay" in key})
    assert "exists" in run("check", "--testbed=lab.json", "--report=bs.json").stderr
    describe(training={"scheme": "simultaneous"}, **ends)
    assert_trained(demo(fault))


@pytest.mark.parametrize(
    "radio, array",
    [*(("x410", array) for array in ENGINE_ARRAYS), ("x3x0", "bbox"), ("b2xx", "link")],
)
def test_check_finds_no_fault_in_a_sound_lab(radio, array):
    flags = ["--radio", radio, "--array", array, "--users=1", "--bs-antennas=16"]
    assert run("init", "lab.json", *flags).returncode == 0
    steer = ["steer", "--testbed=lab.json", "--station=ue0", "--angle=-22", "--transmit", "--json"]
    with air(*HARSH), running("beamtrain", *steer):
        *findings, summary = lines_of(run("check", "--testbed=lab.json", "--json"))
    # A busy machine may well be found slow.
    on_air = [each for each in findings if each["step"] not in ("host", "writes")]
    amiss = [each for each in on_air if each["outcome"] != "ok"]
    assert {(each["step"], each["outcome"]) for each in amiss} <= {
        ("pins", "skipped"),
        ("status", "skipped"),
    }, amiss
    carrier_hz = json.loads(Path("lab.json").read_text())["air"]["carrier_hz"]
    offset_hz = summary["measured"]["carrier_offset_hz"]
    assert abs(offset_hz) == pytest.approx(5e-6 * carrier_hz, abs=2e3)


def replay_changed(change):
    """Plays a UE's recording after a change to its samples."""
    describe()
    assert_trained(demo("--record=out", "--cfo=0"))
    samples = np.fromfile("out/ue0.sigmf-data", np.complex64)
    change(samples).astype(np.complex64).tofile("changed.cf32")
    return run("replay", "changed.cf32", "--testbed=lab.json", "--user=0", "--json")


@pytest.mark.parametrize("share", [0.1, -0.3])
def test_replay_measures_a_carrier_offset_that_is_too_large(share):
    done = replay_changed(lambda x: x * np.exp(2j * np.pi * share * np.arange(x.size)))
    offset_hz = float(re.search(r"([-+]\d+) Hz", done.stderr)[1])
    assert done.stdout == "" and offset_hz == pytest.approx(share * 1e6, abs=500)


@pytest.mark.parametrize("linewidth_hz", [600, 5000])
def test_replay_trains_through_phase_noise_or_names_it(linewidth_hz):
    def wander(samples):
        steps = np.random.default_rng(1).normal(size=samples.size)
        return samples * np.exp(1j * np.cumsum(steps * np.sqrt(2 * np.pi * linewidth_hz / 1e6)))

    done = replay_changed(wander)
    statuses = [line["status"] for line in lines_of(done)]
    assert statuses == ["trained"] or "phase noise" in done.stderr
    assert "--bs" not in done.stderr
