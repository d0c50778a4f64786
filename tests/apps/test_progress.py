"""Progress on standard error. With no delay each piece of news is shown, however fast it comes."""

import json
import os
import pty
import re
import subprocess

import pytest

WIPE = "\r\033[K"
SMALL = ["--bs-antennas=16", "--ue-antennas=4", "--users=2", "--trials=40", "--threads=1"]


def with_delay(seconds):
    return {**os.environ, "BEAMTRAIN_PROGRESS_S": str(seconds)}


def run(*words, delay=0):
    command, variables = ["beamtrain", *map(str, words)], with_delay(delay)
    return subprocess.run(command, env=variables, capture_output=True, text=True, timeout=600)


def percentages(said):
    return [int(each) for each in re.findall(r"(\d+)%", said)]


def test_a_demo_counts_its_stations_and_then_the_time_on_the_air():
    done = run("demo", "--users=2", "--snr=-5", "--trainings=2", "--json")
    assert [json.loads(line)["user"] for line in done.stdout.splitlines()] == [0, 1, 0, 1]
    assert re.findall(r"beamtrain demo: (\d) of 3 stations", done.stderr) == ["1", "2", "3"]
    times_s = [float(each) for each in re.findall(r"at ([\d.]+) s of emulated time", done.stderr)]
    assert times_s == sorted(times_s) and times_s[-1] >= 0.2
    assert sorted(set(percentages(done.stderr))) == [50, 100]


def test_a_study_counts_through_all_its_runs():
    shares = percentages(run("simulate", *SMALL, "--air-time=1,2", "--scheme=refined").stderr)
    assert shares == sorted(shares) and {1, 50, 51, 100} <= set(shares)


@pytest.mark.parametrize("command, share", [("replay", 20), ("info", 83)])
def test_a_long_file_is_counted_through(tmp_path, command, share):
    (tmp_path / "lab.json").write_text("{}")
    with open(tmp_path / "x.cf32", "wb") as file:
        file.truncate(160000000)
    flags = ["--testbed", tmp_path / "lab.json"] * (command == "replay")
    assert f"beamtrain {command}: {share}%" in run(command, file.name, *flags).stderr


def test_python_tells_of_a_collection_by_the_same_means(tmp_path):
    done = run("collect", tmp_path / "set", "--emulate", "--trainings", "--count=2")
    assert done.stdout == "2 trainings were saved.\n"
    told = re.findall(r"collect: (\d+)%, trainings saved: (\d)", done.stderr)
    assert told == [("50", "1"), ("100", "2")]


def test_work_that_tells_nothing_still_shows_after_two_seconds():
    variables = {key: value for key, value in os.environ.items() if key != "BEAMTRAIN_PROGRESS_S"}
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    with subprocess.Popen(["beamtrain", "info", "-"], env=variables, text=True, **pipes) as waiting:
        line = waiting.stderr.readline()
        waiting.communicate()
    assert int(re.fullmatch(r"beamtrain info: working, (\d+) s so far\n", line)[1]) >= 2


def test_work_within_the_delay_shows_nothing_and_a_bad_delay_is_refused():
    assert run("simulate", *SMALL, delay=10000).stderr == ""
    refused = run("simulate", *SMALL, delay="soon")
    assert refused.returncode == 2 and 'BEAMTRAIN_PROGRESS_S is "soon"' in refused.stderr


def test_a_terminal_gets_a_bar_that_leaves_no_trace():
    ours, theirs = pty.openpty()
    words = ["beamtrain", "simulate", *SMALL]
    with subprocess.Popen(words, env=with_delay(0), stdout=theirs, stderr=theirs):
        os.close(theirs)
        said = b""
        with pytest.raises(OSError), open(ours, "rb", buffering=0) as terminal:
            while True:  # until the other side has closed
                said += terminal.read(4096)
    assert re.search(r"\[#{7} {13}\] 37%", said.decode())
    screen = [line.split(WIPE)[-1] for line in said.decode().split("\r\n")]
    assert "\n".join(screen) == run("simulate", *SMALL).stdout
