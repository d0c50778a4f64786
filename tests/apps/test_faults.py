"""Faults planted by the demo's flag, through the real flowgraphs and the virtual USRP."""

import json
import subprocess


def demo(trainings, *faults):
    flags = "--users=1", "--bs-antennas=8", "--snr=30", f"--trainings={trainings}"
    done = subprocess.run(
        ["beamtrain", "demo", "--json", *flags, f"--fault={','.join(faults)}"],
        capture_output=True,
        text=True,
        timeout=600,
    )
    return done, [json.loads(line) for line in done.stdout.splitlines()]


def test_each_block_passes_on_what_it_notices():
    done, reports = demo(
        14,
        "underflow@bs:15+5",
        "overflow@bs:200+5",
        "garbled-frames@ue0:300+60",
        "late-gpio@bs:600+50",
        "full-queue@bs:800+50",
        "clipping-db@ue0=30:950+70",
        "time-jump-ms@ue0=-5:1150",
        "stall@ue0:1250+40",
    )
    assert done.returncode == 0, done.stderr
    counted = {name for report in reports for name in report.get("faults", {})}
    assert counted >= {"underflows", "gaps", "garbled_frames", "late_switches", "array_faults"}
    for advice in ("lower rx_gain_db", "the device time was set back", "this host needs"):
        assert advice in done.stderr
    assert all(report["loss_db"] < 1 for report in reports if report["status"] == "trained")
    assert reports[-1]["status"] == "trained"


def test_a_bs_that_is_killed_starts_again():
    _, reports = demo(2, "restart-every@bs=1")
    assert [(report["training"], report["status"]) for report in reports] == [(0, "trained")] * 2


def test_a_radio_that_has_gone_is_told_of():
    command = ["timeout", "120", "beamtrain", "demo", "--users=1", "--fault=radio-gone@bs:10"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as running:
        try:
            assert any("no samples have come" in line for line in running.stderr)
        finally:
            running.terminate()
