"""Data as a user sends it: `demo --data`, and the OFDM example, on virtual USRPs."""

import subprocess

import pytest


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


def test_a_flowgraph_for_one_chain_refuses_a_testbed_with_two():
    from gnuradio import beamtrain

    with pytest.raises(ValueError, match="2 RF chains and this flowgraph 1"):
        beamtrain.bs_trainer(beamtrain.testbed(chains={"count": 2}))
