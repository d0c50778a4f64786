"""Data as a user sends it: `demo --data`, and the OFDM example, on virtual USRPs."""

import contextlib
import json
import math
import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest

APPS = Path(__file__).resolve().parents[2] / "apps"
FLOWGRAPHS = Path(shutil.which("beamtrain")).parents[1] / "share" / "beamtrain"


@pytest.fixture
def neighbours(tmp_path):
    path = tmp_path / "paths.csv"
    path.write_text("user,gain_db,phase_deg,aod_deg,aoa_deg\n0,0,0,16.90,10\n1,0,70,19.54,-35\n")
    return path


def test_neighbours_get_their_packets_at_once_and_a_recording_still_plays(
    results_of, neighbours, tmp_path
):
    flags = ["--channel", neighbours, "--data", "--chains=2", "--record", tmp_path / "out"]
    results = results_of("beamtrain", "demo", "--json", *flags)
    assert [line["bs_beam"] for line in results] == [20, 21]
    for line in results:
        assert (line["served"], line["turn"], line["streams"]) == (True, 0, 2)
        assert line["packets_ok"] == line["packets_sent"] == 31
        assert line["sinr_db"] > 15 and abs(line["sinr_db"] - line["predicted_sinr_db"]) < 2
    played = results_of("beamtrain", "replay", "--json", tmp_path / "out/bs.sigmf-meta")
    assert [line["bs_angle_deg"] for line in played] == [line["bs_angle_deg"] for line in results]


def test_the_table_shows_who_waited_for_a_chain():
    flags = ["--users=3", "--chains=2", "--architecture=panels", "--scheme=simultaneous"]
    done = subprocess.run(
        ["beamtrain", "demo", "--data", *flags], capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    heading, *rows = done.stdout.split("\n\n")[0].splitlines()
    assert "SINR" in heading and "delivered" in heading
    assert [row.split()[-3:] for row in rows] == [
        ["31", "31", why] for why in ("-", "-", "no_chain")
    ]
    # The paper's 14 downlink slots, and one from each user in place of two.
    assert {row.split()[5] for row in rows} == {"17"}


@contextlib.contextmanager
def running(*words, **options):
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_a_file_reaches_a_moving_user_as_stock_ofdm_with_no_packet_lost(tmp_path_factory):
    folder = tmp_path_factory.mktemp("t")
    sent, received, testbed = folder / "sent", folder / "received", APPS / "ofdm_testbed.json"
    sent.write_bytes(random.Random(1).randbytes(36_001))
    env = {**os.environ, "BEAMTRAIN_AIR": str(folder / "air"), "OPENBLAS_NUM_THREADS": "1"}

    def station(name, file, reports):
        flags = ["--testbed-file", testbed, "--file", file, "--reports", reports]
        return running("beamtrain-shell", FLOWGRAPHS / f"ofdm_{name}.py", *flags, env=env)

    world = ["--testbed", testbed, "--channel", APPS / "ofdm_walk.csv", "--wait-for=2", "--json"]
    with running("beamtrain", "air", *world, env=env) as air:
        air.stdout.readline()
        with station("bs", sent, ""), station("ue", received, folder / "reports") as ue:
            told = ue.communicate(timeout=600)[0]
    assert received.read_bytes() == sent.read_bytes()
    assert f"whole after {math.ceil(36_001 / 184)} packets" in told
    reports = [json.loads(line) for line in (folder / "reports").read_text().splitlines()]
    assert reports[-1]["bs_beam"] - reports[0]["bs_beam"] >= 2
    assert all(report["slots"] < reports[0]["slots"] for report in reports[1:])


def test_a_flowgraph_for_one_chain_refuses_a_testbed_with_two():
    from gnuradio import beamtrain

    with pytest.raises(ValueError, match="2 RF chains and this flowgraph 1"):
        beamtrain.bs_trainer(beamtrain.testbed(chains={"count": 2}))
