"""The bring-up commands as a user runs them: through UHD, on virtual USRPs in `beamtrain air`."""

import contextlib
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support.arrays import SQUARE, waves, weights_of, write_testbed

FLOWGRAPHS = Path(shutil.which("beamtrain")).parents[1] / "share" / "beamtrain"
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
OPEN_RADIO = """
import json, time, pmt
from gnuradio import beamtrain, blocks, gr, uhd
radio = uhd.usrp_source("type=beamtrain,serial=ue0", uhd.stream_args("fc32"))
"""


@contextlib.contextmanager
def running(*words):
    """A program that has printed its first JSON line, and must stop cleanly at Ctrl-C."""
    with subprocess.Popen(words, **PIPES) as process:
        try:
            assert any(line.startswith("{") for line in process.stdout), process.stderr.read()
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors


def beamtrain(*words, **options):
    return subprocess.run(
        ["beamtrain", *words, "--testbed=lab.json"], timeout=300, **PIPES, **options
    )


def lines_of(*words, **options):
    done = beamtrain(*words, "--json", **options)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def check():
    """The findings, less those that time the host, which may be busy; and the summary."""
    *findings, summary = lines_of("check")
    assert summary["faults"] == sum(finding["outcome"] == "fault" for finding in findings)
    return [each for each in findings if each["step"] not in ("host", "writes")], summary


def describe(bs=(), ue=()):
    Path("lab.json").write_text(
        json.dumps({"users": 1, "bs": {"antennas": 16, **dict(bs)}, "ue": dict(ue)})
    )


def air(*flags):
    return running("beamtrain", "air", "--testbed=lab.json", "--channel=room.csv", "--json", *flags)


def partner():
    return running(
        "beamtrain",
        "steer",
        "--testbed=lab.json",
        "--station=ue0",
        "--angle=20",
        "--transmit",
        "--json",
    )


def python(script):
    return subprocess.run([sys.executable, "-c", script], timeout=300, **PIPES)


def on_radio(script):
    done = python(OPEN_RADIO + script)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BEAMTRAIN_AIR", "air.sock")
    Path("room.csv").write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,20,20\n")
    describe()


@pytest.mark.parametrize(
    "planted, faults, pins",
    [
        ("swap-pins@bs=1:5", ["swapped-pins"], [1, 5]),
        ("stuck-high@bs=2", ["stuck-pin"], [2]),
        ("unpowered@bs", ["no-answer", "unpowered"], []),
        ("settle-us@bs=40", ["short-guard"], []),
    ],
)
def test_check_names_a_planted_fault(planted, faults, pins):
    with air("--fault", planted), partner():
        findings, _ = check()
    found = [finding for finding in findings if finding["outcome"] == "fault"]
    assert [finding["fault"] for finding in found] == faults
    assert found[0]["pins"] == pins


def test_the_values_that_check_suggests_mend_training():
    fault = "--fault=swap-pins@bs=0:4,gpio-delay-us@bs=60,settle-us@bs=20"
    with air(fault), partner():
        suggested = check()[1]["suggested"]
        del suggested["air"]["turnaround_ms"], suggested["bs"]["write_us"]
        mended = {"users": 1, "air": suggested["air"], "bs": {"antennas": 16, **suggested["bs"]}}
        Path("lab.json").write_text(json.dumps(mended))
        assert {finding["outcome"] for finding in check()[0]} == {"ok"}
    # The demo wires its array as the file says, so it needs no swap.
    del mended["bs"]["pins"]
    mended["ue"] = {"gpio_delay_us": -5}
    Path("lab.json").write_text(json.dumps(mended))
    [result] = lines_of("demo", "--channel=room.csv", "--fault=gpio-delay-us@bs=60,settle-us@bs=20")
    assert result["status"] == "trained" and result["loss_db"] < 0.2


def test_calibrate_finds_the_planted_errors_and_pattern_then_shows_a_beam():
    phases = np.random.default_rng(1).uniform(-180, 180, 16)
    gains = np.linspace(-2, 2, 16)
    rows = [f"{n + 1},{gains[n]},{phases[n]}" for n in range(16)]
    Path("errors.csv").write_text("\n".join(["element,gain_db,phase_deg", *rows]))
    with air("--bs-errors=errors.csv"), partner():
        before = lines_of("pattern", "--angle=-30", "--partner=20")
        describe(bs={"calibration": "bs.json"})
        [result] = lines_of("calibrate", "--partner=20", "--output=bs.json")
        after = lines_of("pattern", "--angle=-30", "--partner=20", "--plot=beam.png")
        turned = lines_of("pattern", "--angle=20", "--turntable", input="20\r\n\n -7.5 \n")

    saved = json.loads(Path("bs.json").read_text())
    assert saved["version"] == 1
    found = np.array(
        [
            10 ** (each["gain_db"] / 20) * np.exp(1j * np.radians(each["phase_deg"]))
            for each in saved["elements"]
        ]
    )
    ratios = found / (10 ** (gains / 20) * np.exp(1j * np.radians(phases)))
    assert np.abs(ratios / ratios.mean() - 1).max() < 0.03
    assert result["loss_before_db"] > 5 and abs(result["loss_after_db"]) < 0.1

    peak = max(after, key=lambda point: point["power_dbfs"])
    assert peak["angle_deg"] == -30
    assert before[after.index(peak)]["power_dbfs"] == pytest.approx(
        peak["power_dbfs"] - result["loss_before_db"], abs=0.5
    )
    assert Path("beam.png").read_bytes().startswith(b"\x89PNG")
    # The emulator has no turntable, so the partner stays in the beam.
    assert [point["angle_deg"] for point in turned] == [20, -7.5]
    assert [point["power_dbfs"] for point in turned] == pytest.approx(
        [peak["power_dbfs"]] * 2, abs=0.2
    )


def test_a_stopped_station_leaves_its_pins_idle_and_is_silent():
    describe(ue={"driver": "bbox"})
    idle = 1 << 2 | 1 << 1  # CSB and LDB
    read_pins = "print(radio.get_gpio_attr('FP0', 'READBACK'))"
    with air():
        with partner():
            assert beamtrain("pattern", "--step=90").returncode == 0
        assert on_radio(read_pins) == idle
        assert "no pilot" in beamtrain("pattern").stderr

        bs, ue = (
            subprocess.Popen(
                [sys.executable, FLOWGRAPHS / name, "--testbed-file=lab.json"], **PIPES
            )
            for name in ("bs.py", "ue.py")
        )
        answered = any(line.startswith("{") for line in ue.stdout)
        for station in ue, bs:
            station.send_signal(signal.SIGINT)
            station.communicate(timeout=120)
        assert (ue.returncode, bs.returncode) == (0, 0)
        assert answered and on_radio(read_pins) == idle


def test_pins_that_are_not_ours_are_never_touched():
    with air():
        before, steering, after = on_radio(
            """
ours = 0b1101_0010
for name, value in ("CTRL", 0xF0F), ("DDR", 0xF2F), ("OUT", 0xA2D), ("ATR_TX", 0x105):
    radio.set_gpio_attr("FP0", name, value, 0xFFF)
def others():
    names = "CTRL", "DDR", "OUT", "ATR_TX", "READBACK"
    return [radio.get_gpio_attr("FP0", name) & ~ours for name in names]
seen = [others()]
lab = beamtrain.testbed(users=1, ue={"driver": "index", "pins": [1, 4, 6, 7], "stored_beams": 4})
control = beamtrain.array_control(lab, "ue0")
graph = gr.top_block()
verdicts = blocks.message_debug()
graph.msg_connect(control, "verdicts", verdicts, "store")
graph.start()
control.to_basic_block()._post(pmt.intern("beams"), pmt.to_pmt({"beam": 7, "transmit": True}))
while not verdicts.num_messages():
    time.sleep(0.01)
assert radio.get_gpio_attr("FP0", "READBACK") & ours == 0b0101_0010
seen.append(others())
graph.stop()
graph.wait()
assert radio.get_gpio_attr("FP0", "READBACK") & ours == 0
print(json.dumps([*seen, others()]))
"""
        )
    assert before == steering == after and all(before)


def test_a_logic_level_is_warned_of_before_the_radio_is_opened():
    """There is no air, so whatever is said comes before any pin could be driven."""
    describe(bs={"driver": "adar1000", "radio": "x3x0"}, ue={"driver": "sivers", "radio": "x3x0"})
    for command in ["check"], ["steer"], ["pattern"], ["calibrate", "--output=new.json"]:
        done = beamtrain(*command)
        assert done.returncode == 2 and "3.3 V and the array's at 1.8 V" in done.stderr
    warning, failure = beamtrain("check", "--station=ue0").stderr.splitlines()
    assert "set ue.logic_volts" in warning and "start `beamtrain air` first" in failure
    block = python(
        "from gnuradio import beamtrain as b; b.array_control(b.testbed('lab.json'), 'bs')"
    )
    assert "at 1.8 V" in block.stdout + block.stderr and "no air" in block.stderr


def test_a_pattern_is_drawn_over_a_file_only_by_force():
    picture = Path("beam.png")
    picture.write_text("mine")
    refused = beamtrain("pattern", "--plot=beam.png")
    assert refused.returncode == 2 and "--force" in refused.stderr
    assert "no air" in beamtrain("pattern", "--plot=beam.png", "--force").stderr
    assert picture.read_text() == "mine"


def test_the_default_transmit_gain_is_the_lowest():
    with air():
        done = beamtrain("steer", "--transmit", "--seconds=0.05")
    assert done.returncode == 0 and "tx_gain_db 0," in done.stdout


@pytest.mark.parametrize(
    "words, cause",
    [
        (["check", "--station=ue1"], "--station"),
        (["check", "--args=b200"], "names no radio"),
        (["steer", "--angle=5", "--wide"], "only one of"),
        (["steer", "--beam=4", "--layer=2"], "beams 0 to 3"),
        (["steer", "--beam=0", "--layer=5"], "layers 1 to 4"),
        (["pattern", "--turntable", "--step=2"], "no --partner or --step"),
        (["pattern", "--plot=nowhere/beam.png"], "nowhere/beam.png"),
        (["pattern", "--plot=beam.txt"], "must end in .png"),
        (["calibrate"], "--output"),
        (["calibrate", "--output=room.csv"], "room.csv: File exists"),
    ],
)
def test_bad_input_is_refused_before_the_radio_is_opened(words, cause):
    done = beamtrain(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and len(done.stderr.splitlines()) == 1


def describe_planar(**bs):
    header = "user,gain_db,phase_deg,aod_deg,aod_el_deg,aoa_deg"
    Path("room.csv").write_text(f"{header}\n0,0,0,20,-25,0\n")
    write_testbed(Path("lab.json"), {**SQUARE, **bs}, {"driver": "fixed"}, users=1)


def horn():
    flags = "--testbed=lab.json", "--station=ue0", "--transmit", "--json"
    return running("beamtrain", "steer", *flags)


def test_a_planar_array_is_checked_and_calibrated_against_a_horn():
    describe_planar()
    place = ["--partner=20", "--partner-elevation=-25"]
    with air("--bs-errors=random"), horn():
        assert "fault" not in {finding["outcome"] for finding in check()[0]}
        [result] = lines_of("calibrate", *place, "--output=bs.json")
        describe_planar(calibration="bs.json")
        points = lines_of("pattern", "--angle=-10", "--elevation=30", *place, "--step=5")
    assert result["loss_before_db"] > 5 and abs(result["loss_after_db"]) < 0.1
    assert max(points, key=lambda point: point["power_dbfs"])["angle_deg"] == -10
    with air("--bs-errors=random"):
        assert beamtrain("check", "--station=ue0", "--alone").returncode == 0
    [line] = lines_of("demo", "--channel=room.csv", "--bs-errors=random")
    assert line["status"] == "trained" and line["loss_db"] < 1


@pytest.mark.parametrize("driver", ["link", "index"])
def test_pattern_writes_a_file_that_a_station_takes(driver):
    """The emulator has no turntable, so each direction measures the same path."""
    describe_planar(driver=driver)
    with air(), horn():
        lines_of("pattern", "--turntable", "--output=p.csv", input="20 -25\n-40,10\n0\n")
    rows = np.genfromtxt("p.csv", delimiter=",", names=True, skip_header=1).reshape(3, -1)
    assert rows[:, 0][["azimuth_deg", "elevation_deg"]].tolist() == [(20, -25), (-40, 10), (0, 0)]
    found = 10 ** (rows[0]["gain_db"] / 20)
    if driver == "link":
        ratios = found * np.exp(1j * np.radians(rows[0]["phase_deg"])) / waves(20, -25)
        assert np.abs(ratios / ratios.mean() - 1).max() < 0.05
    else:
        table = subprocess.check_output(["beamtrain", "table", "lab.json", "--json"])
        expected = abs(weights_of(json.loads(table)) @ waves(20, -25))
        np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=0.02)
    describe_planar(driver=driver, patterns="p.csv")
    assert lines_of("simulate", "--trials=1")
